#include "gpfin/search/design.hpp"

#include <cmath>

#include "gpfin/numerics/interrupt.hpp"

namespace gpfin {
namespace {

constexpr Index kMostListed = 1'000'000;
constexpr int kPlainDraws = 1024, kMostDraws = 1 << 17, kMostWalks = 64;

bool can_be_listed(const SearchDomain& domain) {
  double size = 1.0;
  for (const Axis& axis : domain.axes()) {
    if (!axis.discrete()) return false;
    size *= static_cast<double>(axis.levels());
  }
  // Linear constraints may leave few points of a large box, and cut whole branches of it off.
  return size <= kMostListed || (domain.polytope() != nullptr && !domain.has_predicate());
}

}  // namespace

Design::Design(const SearchDomain& domain, std::uint64_t seed)
    : domain_(domain),
      seed_(seed),
      sobol_(domain.size(), seed),
      listed_(can_be_listed(domain)),
      cursor_(domain.codes_at(Vector::Zero(domain.size()))) {}

Vector Design::candidate(std::uint32_t number) const {
  const Vector codes = domain_.codes_at(sobol_.point(number));
  if (domain_.polytope() == nullptr) return codes;
  Random random(mixed(seed_) + number);
  return domain_.polytope()->sample_near(codes, random);
}

/// Slice sampling from an admitted point, one axis at a time.
Vector Design::walk(Vector codes, Random& random) const {
  for (Index move = 0; move < 6 * domain_.size(); ++move) {
    poll_interrupt();
    const Index k = move % domain_.size();
    const double here = domain_.axis(k).position_of(codes[k]);
    double from = 0.0, to = 1.0;
    for (int attempt = 0; attempt < 20; ++attempt) {
      const double position = from + (to - from) * random.uniform();
      Vector moved = codes;
      moved[k] = domain_.axis(k).code_at(position);
      if (Vector inputs = domain_.inputs_of(moved);
          domain_.polytope() != nullptr && domain_.repair(inputs, random, k))
        moved = domain_.codes_of(inputs);
      if (domain_.admits(domain_.point_of(moved))) {
        codes = moved;
        break;
      }
      (position < here ? from : to) = position;
    }
  }
  return codes;
}

std::optional<Vector> Design::draw(const History& history, std::uint32_t& drawn, bool repeats) {
  const bool again = repeats && exhausted(history);
  const auto usable = [&](const Vector& point) {
    poll_interrupt();
    return (again || !history.has(point)) && domain_.admits(point);
  };
  for (int attempt = 0; attempt < kPlainDraws; ++attempt)
    if (const Vector point = domain_.point_of(candidate(drawn++)); usable(point)) return point;

  // Hardly any point is admitted, so look around those that are.
  Random random(mixed(seed_ + 1) + drawn);
  std::vector<const Trial*> anchors;
  for (const Trial& trial : history.trials())
    if (trial.eligible) anchors.push_back(&trial);
  for (std::size_t attempt = 0; attempt < kMostWalks && !anchors.empty(); ++attempt) {
    const Trial* anchor = anchors[mixed(drawn + attempt) % anchors.size()];
    const Vector point = domain_.point_of(walk(domain_.codes_of(anchor->inputs), random));
    if (usable(point)) return point;
  }
  if (const auto spare = first_untried(history); spare || listed_) return spare;

  // A limit on a sum or on a distance leaves only the room near a corner, or near the centre.
  for (int attempt = 0; attempt < kMostDraws; ++attempt) {
    const double towards = 0.5 * (attempt % 3), share = std::pow(1e-3, random.uniform());
    const Vector positions = towards + share * (sobol_.point(drawn).array() - towards);
    const bool plain = attempt % 2 == 0 || domain_.polytope() != nullptr;
    const Vector codes = plain ? candidate(drawn) : domain_.codes_at(positions);
    ++drawn;
    if (!usable(domain_.point_of(codes))) continue;
    const Vector walked = domain_.point_of(walk(codes, random));
    return usable(walked) ? walked : domain_.point_of(codes);
  }
  if (repeats && !anchors.empty()) return anchors[drawn % anchors.size()]->point;
  return {};
}

/// Goes to the next value of an axis, with those after it back at their first.
void Design::advance(Index axis) {
  cursor_admitted_ = false;
  while (axis >= 0 && cursor_[axis] >= domain_.axis(axis).high) --axis;
  at_end_ = axis < 0;
  if (at_end_) return;
  cursor_[axis] += domain_.axis(axis).step;
  for (Index k = axis + 1; k < cursor_.size(); ++k) cursor_[k] = domain_.axis(k).low;
}

std::optional<Vector> Design::first_untried(const History& history) {
  const Polytope* polytope = domain_.polytope();
  while (listed_ && !at_end_) {
    poll_interrupt();
    const Vector point = domain_.point_of(cursor_);
    Index last = domain_.size() - 1;
    if (!cursor_admitted_) {
      for (Index k = 0; polytope != nullptr && k < last; ++k)
        if (!polytope->can_hold(cursor_, k + 1)) last = k;
      cursor_admitted_ = last == domain_.size() - 1 && domain_.admits(point);
      any_admitted_ |= cursor_admitted_;
    }
    if (cursor_admitted_ && !history.has(point)) return point;
    advance(last);
    rows_passed_ = history.size();
    listed_ = ++visits_ <= kMostListed;
  }
  return {};
}

void Design::rewind_to(const History& history) {
  if (rows_passed_ <= history.size()) return;
  listed_ = can_be_listed(domain_);
  at_end_ = cursor_admitted_ = false;
  cursor_ = domain_.codes_at(Vector::Zero(domain_.size()));
  visits_ = rows_passed_ = 0;
}

Matrix spread_points(const SearchDomain& domain, Index count, std::uint64_t seed) {
  Design design(domain, seed);
  History history;
  for (std::uint32_t drawn = 0; history.size() < count && !design.exhausted(history);) {
    const auto point = design.draw(history, drawn, false);
    if (!point) break;
    history.open({*point, domain.inputs_of(*point)});
  }
  Matrix points(history.size(), domain.size());
  for (Index i = 0; i < history.size(); ++i) points.row(i) = history[i].point;
  return points;
}

}  // namespace gpfin
