#include "gpfin/kernels/composite.hpp"

#include <utility>

#include "gpfin/kernels/jet.hpp"

namespace gpfin {
namespace {

/// The covariances of a function's value and its slope along one input, at one point.
struct ValueAndSlope {
  ValueAndSlope(const Kernel& kernel, const double* parameters, const Tile& point, Index input)
      : slope(kernel.slope_variance(parameters, point, input)) {
    kernel.evaluate(parameters, point, &value);
    Vector gradient = Vector::Zero(std::max(kernel.input_count(), input + 1));
    const double one = 1.0;
    kernel.add_input_gradient(parameters, point, &one, gradient.data());
    both = gradient[input];
  }

  void multiply(const ValueAndSlope& other) {
    const bool rough = slope == kInfinity || other.slope == kInfinity;
    slope = rough ? kInfinity : slope * other.value + 2.0 * both * other.both + value * other.slope;
    both = both * other.value + value * other.both;
    value *= other.value;
  }

  double value, both, slope;
};

template <bool Multiply>
class Composite final : public Kernel {
 public:
  Composite(KernelPtr left, KernelPtr right) : left_(std::move(left)), right_(std::move(right)) {
    require(left_ && right_, "a sum or product needs two kernels");
    split_ = left_->parameter_count();
  }

  Index parameter_count() const override { return split_ + right_->parameter_count(); }
  Index input_count() const override {
    return std::max(left_->input_count(), right_->input_count());
  }
  bool stationary() const override { return left_->stationary() && right_->stationary(); }

  void evaluate(const double* parameters, const Tile& tile, double* out) const override {
    alignas(64) double other[kTileSize];
    left_->evaluate(parameters, tile, out);
    right_->evaluate(parameters + split_, tile, other);
    for (Index i = 0, size = tile.size(); i < size; ++i)
      out[i] = Multiply ? out[i] * other[i] : out[i] + other[i];
  }

  void add_parameter_gradient(const double* parameters, const Tile& tile, const double* weights,
                              double* gradient) const override {
    differentiate(&Kernel::add_parameter_gradient, parameters, tile, weights, gradient,
                  gradient + split_);
  }

  void add_input_gradient(const double* parameters, const Tile& tile, const double* weights,
                          double* gradient) const override {
    differentiate(&Kernel::add_input_gradient, parameters, tile, weights, gradient, gradient);
  }

  void evaluate_jets(const double* parameters, const Tile& tile, const Along& along,
                     Jet* out) const override {
    left_->evaluate_jets(parameters, tile, along, out);
    Jets other(tile.size());
    right_->evaluate_jets(parameters + split_, tile, along, other.data());
    for (Index i = 0; i < tile.size(); ++i)
      out[i] = Multiply ? out[i] * other[i] : out[i] + other[i];
  }

  void add_jet_gradient(const double* parameters, const Tile& tile, const Along& along,
                        const Jet* weights, double* gradient) const override {
    Jets scaled(Multiply ? tile.size() : 0);
    const auto times = [&](const Kernel& other, const double* its_parameters) -> const Jet* {
      if (!Multiply) return weights;
      other.evaluate_jets(its_parameters, tile, along, scaled.data());
      for (Index i = 0; i < tile.size(); ++i) scaled[i] = weights[i].absorb(scaled[i]);
      return scaled.data();
    };
    left_->add_jet_gradient(parameters, tile, along, times(*right_, parameters + split_), gradient);
    right_->add_jet_gradient(parameters + split_, tile, along, times(*left_, parameters),
                             gradient + split_);
  }

  double slope_variance(const double* parameters, const Tile& point, Index input) const override {
    if (!Multiply)
      return left_->slope_variance(parameters, point, input) +
             right_->slope_variance(parameters + split_, point, input);
    ValueAndSlope whole(*left_, parameters, point, input);
    whole.multiply({*right_, parameters + split_, point, input});
    return whole.slope;
  }

  void limit_scales(const double* parameters, double* scales) const override {
    left_->limit_scales(parameters, scales);
    right_->limit_scales(parameters + split_, scales);
  }

 private:
  using Gradient = decltype(&Kernel::add_input_gradient);

  /// By the product rule, each factor's weights are multiplied by the other factor's values.
  void differentiate(Gradient add, const double* parameters, const Tile& tile,
                     const double* weights, double* left_gradient, double* right_gradient) const {
    alignas(64) double scaled[Multiply ? kTileSize : 1];
    const auto times = [&](const Kernel& other, const double* its_parameters) -> const double* {
      if (!Multiply) return weights;
      other.evaluate(its_parameters, tile, scaled);
      for (Index i = 0, size = tile.size(); i < size; ++i) scaled[i] *= weights[i];
      return scaled;
    };
    ((*left_).*add)(parameters, tile, times(*right_, parameters + split_), left_gradient);
    ((*right_).*add)(parameters + split_, tile, times(*left_, parameters), right_gradient);
  }

  KernelPtr left_, right_;
  Index split_;
};

class Power final : public Kernel {
 public:
  Power(KernelPtr base, int exponent) : base_(std::move(base)), exponent_(exponent) {
    require(base_ && exponent >= 1, "a power needs a kernel, and an exponent of at least 1");
  }

  Index parameter_count() const override { return base_->parameter_count(); }
  Index input_count() const override { return base_->input_count(); }
  bool stationary() const override { return base_->stationary(); }

  void evaluate(const double* parameters, const Tile& tile, double* out) const override {
    raise(exponent_, parameters, tile, out);
  }

  void add_parameter_gradient(const double* parameters, const Tile& tile, const double* weights,
                              double* gradient) const override {
    alignas(64) double chained[kTileSize];
    base_->add_parameter_gradient(parameters, tile, chain(parameters, tile, weights, chained),
                                  gradient);
  }

  void add_input_gradient(const double* parameters, const Tile& tile, const double* weights,
                          double* gradient) const override {
    alignas(64) double chained[kTileSize];
    base_->add_input_gradient(parameters, tile, chain(parameters, tile, weights, chained),
                              gradient);
  }

  void evaluate_jets(const double* parameters, const Tile& tile, const Along& along,
                     Jet* out) const override {
    base_->evaluate_jets(parameters, tile, along, out);
    for (Index i = 0; i < tile.size(); ++i) out[i] = raised(out[i], exponent_);
  }

  void add_jet_gradient(const double* parameters, const Tile& tile, const Along& along,
                        const Jet* weights, double* gradient) const override {
    Jets chained(tile.size());
    base_->evaluate_jets(parameters, tile, along, chained.data());
    for (Index i = 0; i < tile.size(); ++i)
      chained[i] = weights[i].absorb(exponent_ * raised(chained[i], exponent_ - 1));
    base_->add_jet_gradient(parameters, tile, along, chained.data(), gradient);
  }

  double slope_variance(const double* parameters, const Tile& point, Index input) const override {
    const ValueAndSlope factor(*base_, parameters, point, input);
    ValueAndSlope whole = factor;
    for (int k = 1; k < exponent_; ++k) whole.multiply(factor);
    return whole.slope;
  }

  void limit_scales(const double* parameters, double* scales) const override {
    base_->limit_scales(parameters, scales);
  }

 private:
  static Jet raised(Jet square, int exponent) {
    Jet out{1.0};
    for (; exponent > 0; exponent /= 2, square = square * square)
      if (exponent % 2 == 1) out = out * square;
    return out;
  }

  void raise(int exponent, const double* parameters, const Tile& tile, double* out) const {
    alignas(64) double squares[kTileSize];
    base_->evaluate(parameters, tile, squares);
    std::fill_n(out, tile.size(), 1.0);
    for (; exponent > 0; exponent /= 2)
      for (Index i = 0; i < tile.size(); ++i) {
        if (exponent % 2 == 1) out[i] *= squares[i];
        squares[i] *= squares[i];
      }
  }

  const double* chain(const double* parameters, const Tile& tile, const double* weights,
                      double* out) const {
    raise(exponent_ - 1, parameters, tile, out);
    for (Index i = 0; i < tile.size(); ++i) out[i] *= exponent_ * weights[i];
    return out;
  }

  KernelPtr base_;
  int exponent_;
};

}  // namespace

KernelPtr power(KernelPtr base, int exponent) {
  return std::make_shared<Power>(std::move(base), exponent);
}

KernelPtr sum(KernelPtr left, KernelPtr right) {
  return std::make_shared<Composite<false>>(std::move(left), std::move(right));
}

KernelPtr product(KernelPtr left, KernelPtr right) {
  return std::make_shared<Composite<true>>(std::move(left), std::move(right));
}

}  // namespace gpfin
