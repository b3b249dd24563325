#pragma once

#include "bindings.hpp"

/// The methods that every posterior has.
namespace gpfin::bindings {

template <class Bound>
void bind_prediction(Bound& bound) {
  using Model = typename Bound::type;
  bound.def(
      "predict",
      [](const Model& self, const Matrix& points, bool with_variance) {
        self.check(points);
        std::pair<Matrix, Vector> out;
        self.predict(points, out.first, with_variance ? &out.second : nullptr);
        return out;
      },
      WithoutGil());
  bound.def(
      "covariance",
      [](const Model& self, const Matrix& points) {
        self.check(points);
        return self.covariance(points);
      },
      WithoutGil());
}

template <class Bound>
void bind_exact_prediction(Bound& bound) {
  using Model = typename Bound::type;
  bind_prediction(bound);
  bound.def("leave_one_out", &Model::leave_one_out, WithoutGil());
  bound.def(
      "slopes",
      [](const Model& self, const Matrix& points, bool with_variance) {
        self.check(points);
        std::pair<Matrix, Matrix> out;
        self.slopes(points, out.first, with_variance ? &out.second : nullptr);
        return out;
      },
      WithoutGil());
}

template <class Bound>
void bind_deviations(Bound& bound) {
  using Model = typename Bound::type;
  bound.def(
      "deviations",
      [](const Model& self, const Matrix& points, Index count, std::uint64_t seed) {
        self.check(points);
        require(count > 0, "there must be at least one draw");
        return self.deviations(points, count, seed);
      },
      WithoutGil());
}

}  // namespace gpfin::bindings
