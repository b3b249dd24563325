#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "gpfin/numerics/random.hpp"
#include "gpfin/numerics/types.hpp"

/// Just enough of a test harness that the tests need nothing installed.
namespace gpfin::test {

struct Case {
  std::string file, name;
  void (*run)();
};

inline std::vector<Case> cases;

inline void check(bool passed, const char* what, int line) {
  if (!passed) throw std::logic_error("line " + std::to_string(line) + ": " + what);
}

inline bool close(double a, double b, double tolerance) {
  return std::abs(a - b) <= tolerance * (1.0 + std::abs(b));
}

inline bool close(const Matrix& a, const Matrix& b, double tolerance) {
  return a.rows() == b.rows() && a.cols() == b.cols() &&
         (a - b).norm() <= tolerance * (1.0 + b.norm());
}

template <class Error, class Call>
bool throws(Call call) {
  try {
    call();
  } catch (const Error&) {
    return true;
  }
  return false;
}

inline Matrix normal_matrix(Index rows, Index cols, std::uint64_t seed) {
  Random random(seed);
  Matrix out(rows, cols);
  for (Index i = 0; i < out.size(); ++i) out.data()[i] = random.normal();
  return out;
}

/// The gradient of f at x by central differences.
template <class Function>
Vector differences(Function f, const Vector& x) {
  Vector out(x.size());
  for (Index k = 0; k < x.size(); ++k) {
    Vector up = x, down = x;
    up[k] += 1e-5;
    down[k] -= 1e-5;
    out[k] = (f(up) - f(down)) / 2e-5;
  }
  return out;
}

}  // namespace gpfin::test

#define CHECK(...) check((__VA_ARGS__), #__VA_ARGS__, __LINE__)

#define TEST(name)                                      \
  static void name();                                   \
  [[maybe_unused]] static const bool name##_listed =    \
      (cases.push_back({__FILE__, #name, name}), true); \
  static void name()
