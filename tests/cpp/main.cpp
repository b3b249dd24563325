#include <iostream>

#include "check.hpp"
#include "gpfin/numerics/cpu.hpp"

/// Runs the tests of the file named by the argument, or all of them.
int main(int argc, char** argv) {
#ifdef __AVX2__
  if (!gpfin::cpu_has_avx2()) return 77;
#endif
  int passed = 0, failed = 0;
  for (const auto& test : gpfin::test::cases) {
    if (argc > 1 && test.file.find(std::string(argv[1]) + ".cpp") == std::string::npos) continue;
    try {
      test.run();
      ++passed;
    } catch (const std::exception& error) {
      std::cout << test.file << ", " << test.name << ", " << error.what() << '\n';
      ++failed;
    }
  }
  std::cout << passed << " passed, " << failed << " failed\n";
  return passed > 0 && failed == 0 ? 0 : 1;
}
