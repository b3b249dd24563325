#include "gpfin/numerics/cpu.hpp"

#if defined(_MSC_VER) && defined(_M_X64)
#include <intrin.h>
#endif

namespace gpfin {

bool cpu_has_avx2() {
#if defined(_MSC_VER) && defined(_M_X64)
  int basic[4], extended[4];
  __cpuid(basic, 1);
  __cpuidex(extended, 7, 0);
  const bool fma = (basic[2] & (1 << 12)) != 0, avx2 = (extended[1] & (1 << 5)) != 0;
  const bool registers_saved = (basic[2] & (1 << 27)) != 0 && (_xgetbv(0) & 6) == 6;
  return fma && avx2 && registers_saved;
#elif defined(__x86_64__)
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
  return false;
#endif
}

}  // namespace gpfin
