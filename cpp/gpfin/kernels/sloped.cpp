#include "gpfin/kernels/sloped.hpp"

#include <utility>

#include "gpfin/kernels/jet.hpp"

namespace gpfin {
namespace {

class WithSlopes final : public Kernel {
 public:
  WithSlopes(KernelPtr base, Vector steps) : base_(std::move(base)), steps_(std::move(steps)) {
    require(base_ && base_->input_count() <= steps_.size() && steps_.allFinite() &&
                (steps_.array() >= 0.0).all(),
            "slopes need a kernel, and a finite step of at least 0 for each input");
  }

  Index parameter_count() const override { return noise_index(steps_.size()); }
  Index input_count() const override { return steps_.size() + 1; }
  bool stationary() const override { return false; }

  void evaluate(const double* parameters, const Tile& tile, double* out) const override {
    for_each_block(tile, [&](const Tile& block, Index first, const Along& along) {
      alignas(64) double values[kTileSize];
      if (along.x < 0 && along.z < 0) {
        base_->evaluate(parameters, block, values);
      } else {
        Jets jets(block.size());
        base_->evaluate_jets(parameters, block, along, jets.data());
        const Jet part = part_of(along);
        for (Index i = 0; i < block.size(); ++i) values[i] = part.weigh(jets[i]);
        for_each_noise(parameters, block, along,
                       [&](Index pair, double noise) { values[pair] += noise; });
      }
      for (Index j = 0; j < block.cols; ++j)
        std::copy_n(values + j * block.rows, block.rows, out + first + j * tile.rows);
    });
  }

  void add_parameter_gradient(const double* parameters, const Tile& tile, const double* weights,
                              double* gradient) const override {
    for_each_block(tile, [&](const Tile& block, Index first, const Along& along) {
      alignas(64) double taken[kTileSize];
      for (Index j = 0; j < block.cols; ++j)
        std::copy_n(weights + first + j * tile.rows, block.rows, taken + j * block.rows);
      if (along.x < 0 && along.z < 0)
        return base_->add_parameter_gradient(parameters, block, taken, gradient);
      Jets jets(block.size());
      const Jet part = part_of(along);
      for (Index i = 0; i < block.size(); ++i) jets[i] = taken[i] * part;
      base_->add_jet_gradient(parameters, block, along, jets.data(), gradient);
      for_each_noise(parameters, block, along, [&](Index pair, double noise) {
        gradient[noise_index(along.x)] += taken[pair] * noise;
      });
    });
  }

  void add_input_gradient(const double* parameters, const Tile& tile, const double* weights,
                          double* gradient) const override {
    for_each_block(tile, [&](const Tile& block, Index first, const Along& along) {
      require(along.z < 0, "only a value can be differentiated, and not a slope");
      if (along.x < 0)
        return base_->add_input_gradient(parameters, block, weights + first, gradient);
      Jets jets(block.size());
      for (Index input = 0; input < steps_.size(); ++input) {
        base_->evaluate_jets(parameters, block, {along.x, input}, jets.data());
        for (Index i = 0; i < block.rows; ++i)
          gradient[input] += weights[first + i] * steps_[along.x] * jets[i].by_both;
      }
    });
  }

  double slope_variance(const double* parameters, const Tile& point, Index input) const override {
    return input < steps_.size() ? base_->slope_variance(parameters, point, input) : 0.0;
  }

 private:
  Index noise_index(Index input) const {
    return base_->parameter_count() + (steps_.head(input).array() > 0.0).count();
  }

  Index marked_input(double mark) const {
    if (mark == 0.0) return -1;
    require(mark >= 1.0 && mark <= static_cast<double>(steps_.size()) &&
                steps_[static_cast<Index>(mark) - 1] > 0.0,
            "a point's mark must be 0, or name an input that has a step");
    return static_cast<Index>(mark) - 1;
  }

  /// The weights that take from a jet the covariance of two points with these marks.
  Jet part_of(const Along& along) const {
    if (along.z < 0) return {0.0, steps_[along.x], 0.0, 0.0};
    if (along.x < 0) return {0.0, 0.0, steps_[along.z], 0.0};
    return {0.0, 0.0, 0.0, steps_[along.x] * steps_[along.z]};
  }

  /// Calls visit(block, its first pair in the tile, its marks) for each block of equal marks.
  template <class Visit>
  void for_each_block(const Tile& tile, Visit visit) const {
    const double *x = tile.x_input(steps_.size()), *z = tile.z + steps_.size() * tile.z_stride;
    const auto run = [](const double* marks, Index size) {
      return std::find_if(marks, marks + size, [=](double mark) { return mark != *marks; }) - marks;
    };
    for (Index j = 0, cols; j < tile.cols; j += cols) {
      cols = std::max<Index>(run(z + j, tile.cols - j), 1);
      for (Index i = 0, rows; i < tile.rows; i += rows) {
        rows = std::max<Index>(run(x + i, tile.rows - i), 1);
        visit(Tile{tile.x + i, tile.x_stride, rows, tile.z + j, tile.z_stride, cols, tile.one_set},
              i + j * tile.rows, Along{marked_input(x[i]), marked_input(z[j])});
      }
    }
  }

  /// Calls visit(pair, its noise variance) for each observed slope that is paired with itself.
  template <class Visit>
  void for_each_noise(const double* parameters, const Tile& block, const Along& along,
                      Visit visit) const {
    if (!block.one_set || along.x != along.z) return;
    const double noise = parameters[noise_index(along.x)] * steps_[along.x] * steps_[along.x];
    for (Index j = 0; j < block.cols; ++j)
      if (const Index i = block.z + j - block.x; i >= 0 && i < block.rows)
        visit(i + j * block.rows, noise);
  }

  KernelPtr base_;
  Vector steps_;
};

}  // namespace

bool marks_slopes(const Kernel& kernel) {
  return dynamic_cast<const WithSlopes*>(&kernel) != nullptr;
}

KernelPtr with_slopes(KernelPtr base, Vector steps) {
  return std::make_shared<WithSlopes>(std::move(base), std::move(steps));
}

}  // namespace gpfin
