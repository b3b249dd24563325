#include "gpfin/portfolio/tuning.hpp"

namespace gpfin {

double TrialRunner::score(const Vector& point) const {
  return simulator.score(simulator.trial(*family.at(point), span), span, objective);
}

void TrialRunner::search(Searcher& searcher, Index count) const {
  while (searcher.record().size() < count && !searcher.exhausted()) {
    const std::optional<Index> row = searcher.ask();
    if (!row) return;
    searcher.tell(*row, Vector::Constant(1, -score(searcher.record()[*row].point)));
  }
}

}  // namespace gpfin
