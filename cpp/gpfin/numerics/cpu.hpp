#pragma once

namespace gpfin {

/// Whether this processor and operating system run AVX2 and FMA instructions.
bool cpu_has_avx2();

}  // namespace gpfin
