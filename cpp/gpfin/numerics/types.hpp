#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <limits>
#include <stdexcept>

namespace gpfin {

using Index = Eigen::Index;
using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;
using MatrixView = Eigen::Ref<const Matrix>;
using VectorView = Eigen::Ref<const Vector>;
using MatrixSpan = Eigen::Ref<Matrix>;
using VectorSpan = Eigen::Ref<Vector>;

inline constexpr double kPi = 3.141592653589793;
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kUndefined = std::numeric_limits<double>::quiet_NaN();

/// The caller passed something that has no answer.
struct InputError : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

/// The input is valid, but double precision cannot reach its answer.
struct NumericalError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// The memory that the numbers of some matrices take.
template <class... Dense>
std::size_t bytes_of(const Dense&... matrices) {
  return sizeof(double) * static_cast<std::size_t>((matrices.size() + ...));
}

inline void require(bool condition, const char* message) {
  if (!condition) throw InputError(message);
}

}  // namespace gpfin
