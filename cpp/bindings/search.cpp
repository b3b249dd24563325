#include <pybind11/functional.h>

#include "bindings.hpp"
#include "gpfin/acquisition/hypervolume.hpp"
#include "gpfin/search/searcher.hpp"

/// A single point crosses as a list, which costs far less to make and to read than an array.
namespace gpfin::bindings {
namespace {

using Codes = std::vector<double>;
using AxisFields =
    std::tuple<double, double, double, bool, bool, std::vector<std::pair<Index, Codes>>>;
using FitFields = std::tuple<Index, Vector, Matrix, Index>;

Codes list_of(const Vector& vector) { return {vector.begin(), vector.end()}; }

Vector vector_of(const Codes& list) {
  return Eigen::Map<const Vector>(list.data(), static_cast<Index>(list.size()));
}

std::shared_ptr<SearchDomain> make_domain(const std::vector<AxisFields>& fields,
                                          Matrix coefficients, Vector lower, Vector upper,
                                          std::function<bool(const Codes&)> allowed) {
  std::vector<Axis> axes;
  for (const auto& [low, high, step, log, categorical, when] : fields) {
    axes.push_back({low, high, step, log, categorical});
    for (const auto& [parent, codes] : when) axes.back().when.push_back({parent, codes});
  }
  SearchDomain::Predicate predicate;
  if (allowed) predicate = [allowed](const Vector& point) { return allowed(list_of(point)); };
  return std::make_shared<SearchDomain>(
      std::move(axes),
      LinearConstraints{std::move(coefficients), std::move(lower), std::move(upper)},
      std::move(predicate));
}

template <class Map>
Matrix mapped_rows(const SearchDomain& domain, const Matrix& rows, Index width, Map map) {
  require(rows.cols() == domain.size() && (rows.array() < kInfinity).all(),
          "each row needs a number for each axis");
  Matrix out(rows.rows(), width);
  for (Index i = 0; i < rows.rows(); ++i) out.row(i) = map(rows.row(i));
  return out;
}

void bind_domain(py::module_& module) {
  local_class<SearchDomain, std::shared_ptr<SearchDomain>>(module, "SearchDomain")
      .def(py::init(&make_domain))
      .def("codes_at",
           [](const SearchDomain& self, const Matrix& positions) {
             return mapped_rows(self, positions, self.size(),
                                [&](const Vector& row) { return self.codes_at(row); });
           })
      .def("points_of",
           [](const SearchDomain& self, const Matrix& codes) {
             return mapped_rows(self, codes, self.size(),
                                [&](const Vector& row) { return self.point_of(row); });
           })
      .def("inputs_of",
           [](const SearchDomain& self, const Matrix& points) {
             return mapped_rows(self, points, self.width(),
                                [&](const Vector& row) { return self.inputs_of(row); });
           })
      .def("spread_points", spread_points, WithoutGil());
  module.def("sobol_points", [](Index dimensions, Index count) {
    require(count >= 0, "the count cannot be negative");
    return Sobol(dimensions).first(count);
  });
}

const Trial& trial_in(const Searcher& searcher, Index row) {
  require(row >= 0 && row < searcher.record().size(), "there is no such row");
  return searcher.record()[row];
}

/// Each field of the trials, with a row for each. What is missing is NaN.
py::tuple table_of(const Searcher& searcher, Index objectives, Index measured) {
  const History& history = searcher.record();
  require(objectives >= 1 && measured >= 0, "the numbers of columns cannot be negative");
  Matrix points(history.size(), searcher.domain().size());
  Matrix losses = Matrix::Constant(history.size(), objectives, kUndefined);
  Matrix constraints = Matrix::Constant(history.size(), measured, kUndefined);
  Mask feasible(history.size()), local(history.size());
  for (Index row = 0; row < history.size(); ++row) {
    const Trial& trial = history[row];
    require(trial.losses.size() <= objectives && trial.constraints.size() <= measured,
            "a trial has more values than there are columns");
    points.row(row) = trial.point;
    losses.row(row).head(trial.losses.size()) = trial.losses;
    constraints.row(row).head(trial.constraints.size()) = trial.constraints;
    feasible[row] = trial.feasible();
    local[row] = trial.local;
  }
  return py::make_tuple(points, losses, constraints, feasible, local);
}

void bind_searcher(py::module_& module) {
  local_class<LossModel>(module, "LossModel")
      .def(py::init([](KernelPtr kernel, Hyperprior prior, Vector median, Vector first) {
        const LossModel model{std::move(kernel), std::move(prior), std::move(median),
                              std::move(first)};
        model.check(std::numeric_limits<Index>::max());
        return model;
      }));
  local_class<SearchOptions>(module, "SearchOptions")
      .def(py::init<std::string, std::optional<double>, double, bool, bool, Index, Index,
                    std::uint64_t, bool>());
  local_class<Searcher>(module, "Searcher")
      .def(py::init<std::shared_ptr<SearchDomain>, LossModel, SearchOptions,
                    std::optional<LossModel>>(),
           py::arg().none(false), py::arg(), py::arg(), py::arg())
      .def("size", [](const Searcher& self) { return self.record().size(); })
      .def("pending", [](const Searcher& self) { return self.record().pending(); })
      .def("point",
           [](const Searcher& self, Index row) { return list_of(trial_in(self, row).point); })
      .def("is_local", [](const Searcher& self, Index row) { return trial_in(self, row).local; })
      .def("distinct_eligible",
           [](const Searcher& self) { return self.record().distinct_eligible(); })
      .def("table", table_of)
      .def("exhausted", &Searcher::exhausted)
      .def("noisy", &Searcher::noisy)
      .def("drop_pending", &Searcher::drop_pending)
      .def("ask", &Searcher::ask, WithoutGil())
      .def("open", [](Searcher& self, const Codes& point,
                      bool local) { return self.open(vector_of(point), local); })
      .def("row_for",
           [](Searcher& self, const Codes& point) { return self.row_for(vector_of(point)); })
      .def("tell",
           [](Searcher& self, Index row, const Codes& losses, const Codes& constraints) {
             self.tell(row, vector_of(losses), vector_of(constraints));
           })
      .def(
          "recommend",
          [](const Searcher& self) -> std::optional<std::tuple<Codes, double, double>> {
            const auto found = self.recommend();
            if (!found) return {};
            return std::tuple(list_of(found->point), found->loss, found->deviation);
          },
          WithoutGil())
      .def("picture", &Searcher::picture, WithoutGil())
      .def("memory",
           [](const Searcher& self) {
             std::vector<FitFields> fits;
             for (const auto& [model, start] : self.memory().fits)
               if (start.theta.size() > 0)
                 fits.emplace_back(model, start.theta, start.curvature, start.next_restart);
             return std::pair(self.memory().drawn, fits);
           })
      .def("remember", [](Searcher& self, std::uint32_t drawn, const std::vector<FitFields>& fits) {
        SearchMemory memory{drawn, {}};
        for (const auto& [model, theta, curvature, next_restart] : fits)
          memory.fits[model] = {theta, curvature, next_restart};
        self.remember(std::move(memory));
      });
  module.def("unbeaten", [](const Matrix& losses) {
    require(!losses.hasNaN(), "a row that does not count has infinite losses, not NaN");
    return pareto_front(losses);
  });
  module.attr("MOST_OBJECTIVES") = kMostObjectives;
  module.def("acquisition_names", [] {
    std::vector<std::string> names;
    for (const NamedAcquisition& named : named_acquisitions()) names.push_back(named.name);
    return names;
  });
}

}  // namespace

void bind_search(py::module_& module) {
  bind_domain(module);
  bind_searcher(module);
}

}  // namespace gpfin::bindings
