#include "bindings.hpp"
#include "gpfin/portfolio/rank_basis.hpp"

namespace gpfin::bindings {

void bind_panel(py::module_& module) {
  module.def(
      "centred_ranks",
      [](const Vector& values, const DateStarts& starts) { return centred_ranks(values, starts); },
      WithoutGil());
  module.def(
      "score_ranks",
      [](const Vector& forecasts, const Vector& returns, const Vector& return_ranks,
         const DateStarts& starts, Index buckets) {
        RankScores scores = score_ranks(forecasts, returns, return_ranks, starts, buckets);
        return std::pair(std::move(scores.correlation), std::move(scores.bucket_returns));
      },
      WithoutGil());

  local_class<RankBasis>(module, "RankBasis")
      .def(py::init<Index, std::vector<RankBasis::Term>>())
      .def(
          "moments",
          [](const RankBasis& self, const Matrix& ranks, const Vector& returns,
             const Vector& weights, const DateStarts& starts) {
            auto [gram, products, squares] = self.moments(ranks, returns, weights, starts);
            return std::tuple(std::move(gram), std::move(products), std::move(squares));
          },
          WithoutGil())
      .def(
          "forecast",
          [](const RankBasis& self, const Matrix& ranks, const DateStarts& starts,
             const Vector& mean,
             const Matrix& covariance) { return self.forecast(ranks, starts, mean, covariance); },
          WithoutGil());
}

}  // namespace gpfin::bindings
