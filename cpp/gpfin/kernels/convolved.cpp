#include "gpfin/kernels/convolved.hpp"

#include <array>
#include <cmath>
#include <utility>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/quadrature.hpp"

namespace gpfin {
namespace {

using quadrature::kNodes;
using quadrature::Nodes;
using quadrature::Panel;

/// One pair of points, whose windows it integrates over.
class Windows {
 public:
  Windows(const Kernel& base, const double* parameters, Index column, double width)
      : base_(base),
        parameters_(parameters),
        column_(column),
        half_(0.5 * width),
        x_(kNodes, std::max(base.input_count(), column + 1)),
        z_(x_.cols()) {}

  void move_to(const Tile& tile, Index i, Index j) {
    for (Index k = 0; k < z_.size(); ++k) {
      x_.col(k).setConstant(tile.x_input(k)[i]);
      z_[k] = tile.z_input(j, k);
    }
    x_at_ = x_(0, column_);
    z_at_ = z_[column_];
    if (size_ > 0.0 && base_.stationary()) return;
    size_ = std::sqrt(own_size(x_.row(0)) * own_size(z_));
  }

  /// Calls visit(tile, weights, values) for the parts of a rule that averages over both windows.
  template <class Visit>
  void over_both(Visit visit) {
    const double width = 2.0 * half_;
    if (!base_.stationary()) {
      const auto inner = [&](const Nodes& times, Nodes& means) {
        for (std::size_t n = 0; n < kNodes; ++n) means[n] = mean_against(z_at_ + times[n]);
      };
      const double gap = x_at_ - z_at_;
      quadrature::adapt(-half_, half_, {gap - half_, gap + half_, -z_at_}, 10.0 * tolerance(),
                        inner, [&](const Panel& panel) {
                          for (std::size_t n = 0; n < kNodes; ++n)
                            over_first(z_at_ + panel.at[n], panel.weights[n] / width, visit);
                        });
      return;
    }
    // Only the difference of the two offsets matters, and its density is a triangle.
    const double gap = x_at_ - z_at_;
    z_[column_] = 0.0;
    integrate(gap, -width, width, {0.0, -gap}, [&](Panel& panel) {
      for (std::size_t n = 0; n < kNodes; ++n)
        panel.weights[n] *= (width - std::abs(panel.at[n])) / (width * width);
      visit(tile(), panel.weights, panel.values);
    });
  }

  /// The derivative in the second window's centre, which only its two ends feel.
  double slope() {
    return (mean_against(z_at_ + half_) - mean_against(z_at_ - half_)) / (2 * half_);
  }

 private:
  Tile tile() const { return {x_.data(), kNodes, kNodes, z_.data(), 1, 1, false}; }
  double tolerance() const { return 1e-11 * size_ * half_; }

  /// The larger variance at the ends of a point's window.
  double own_size(Vector point) const {
    double most = 0.0, value;
    for (const double shift : {-half_, 2.0 * half_}) {
      point[column_] += shift;
      base_.evaluate(parameters_, {point.data(), 1, 1, point.data(), 1, 1, false}, &value);
      most = std::max(most, value);
    }
    return most;
  }

  /// Integrates over the first point's offsets from `centre`.
  template <class Accept>
  void integrate(double centre, double from, double to, std::initializer_list<double> corners,
                 Accept accept) {
    const auto values = [&](const Nodes& offsets, Nodes& out) {
      for (std::size_t n = 0; n < kNodes; ++n)
        x_(static_cast<Index>(n), column_) = centre + offsets[n];
      base_.evaluate(parameters_, tile(), out.data());
    };
    quadrature::adapt(from, to, corners, tolerance(), values, accept);
  }

  template <class Visit>
  void over_first(double second, double weight, Visit visit) {
    z_[column_] = second;
    integrate(x_at_, -half_, half_, {second - x_at_, -x_at_}, [&](Panel& panel) {
      for (double& node_weight : panel.weights) node_weight *= weight / (2.0 * half_);
      visit(tile(), panel.weights, panel.values);
    });
  }

  double mean_against(double second) {
    double total = 0.0;
    over_first(second, 1.0, [&](const Tile&, const Nodes& weights, const Nodes& values) {
      total += quadrature::sum(weights, values);
    });
    return total;
  }

  const Kernel& base_;
  const double* parameters_;
  Index column_;
  double half_, x_at_ = 0.0, z_at_ = 0.0, size_ = 0.0;
  Matrix x_;
  Vector z_;
};

class Convolved final : public Kernel {
 public:
  Convolved(KernelPtr base, Index column, double width)
      : base_(std::move(base)), column_(column), width_(width) {
    require(base_ && column >= 0 && width > 0.0 && std::isfinite(width),
            "an average needs a kernel, a column and a positive width");
  }

  Index parameter_count() const override { return base_->parameter_count(); }
  Index input_count() const override { return std::max(base_->input_count(), column_ + 1); }
  bool stationary() const override { return base_->stationary(); }

  void evaluate(const double* parameters, const Tile& tile, double* out) const override {
    for_each_pair(parameters, tile, [&](Index pair, Windows& windows) {
      out[pair] = 0.0;
      windows.over_both([&](const Tile&, const Nodes& weights, const Nodes& values) {
        out[pair] += quadrature::sum(weights, values);
      });
    });
  }

  void add_parameter_gradient(const double* parameters, const Tile& tile, const double* weights,
                              double* gradient) const override {
    for_each_pair(parameters, tile, [&](Index pair, Windows& windows) {
      windows.over_both([&](const Tile& nodes, Nodes shares, const Nodes&) {
        for (double& share : shares) share *= weights[pair];
        base_->add_parameter_gradient(parameters, nodes, shares.data(), gradient);
      });
    });
  }

  void add_input_gradient(const double* parameters, const Tile& tile, const double* weights,
                          double* gradient) const override {
    for_each_pair(parameters, tile, [&](Index pair, Windows& windows) {
      const double along = gradient[column_] + weights[pair] * windows.slope();
      if (input_count() > 1)
        windows.over_both([&](const Tile& nodes, Nodes shares, const Nodes&) {
          for (double& share : shares) share *= weights[pair];
          base_->add_input_gradient(parameters, nodes, shares.data(), gradient);
        });
      gradient[column_] = along;
    });
  }

  double slope_variance(const double* parameters, const Tile& point, Index input) const override {
    const Index count = input_count();
    Matrix ends(2, count);
    for (Index k = 0; k < count; ++k) ends.col(k).setConstant(point.z_input(0, k));
    if (input == column_) {  // The slope is the difference between the ends, over the width.
      ends(0, input) -= 0.5 * width_;
      ends(1, input) += 0.5 * width_;
      double k[4];
      base_->evaluate(parameters, {ends.data(), 2, 2, ends.data(), 2, 2, false}, k);
      return (k[0] - k[1] - k[2] + k[3]) / (width_ * width_);
    }
    const double unaveraged = base_->slope_variance(parameters, point, input);
    if (unaveraged == 0.0 || unaveraged == kInfinity) return unaveraged;
    // A kernel gives no second derivative between two points, so take a difference of the first.
    double variance;
    base_->evaluate(parameters, point, &variance);
    const double step = variance > 0.0 ? 1e-6 * std::sqrt(variance / unaveraged) : 1e-6;
    ends(0, input) -= step;
    ends(1, input) += step;
    const double weights[] = {-1.0, 1.0};
    Vector gradient = Vector::Zero(count);
    add_input_gradient(parameters, {ends.data(), 2, 2, point.z, point.z_stride, 1, false}, weights,
                       gradient.data());
    return gradient[input] / (ends(1, input) - ends(0, input));
  }

  void limit_scales(const double* parameters, double* scales) const override {
    const double before = scales[column_];
    base_->limit_scales(parameters, scales);
    scales[column_] = std::min(before, std::max(scales[column_], 0.5 * width_));
  }

 private:
  template <class Visit>
  void for_each_pair(const double* parameters, const Tile& tile, Visit visit) const {
    Windows windows(*base_, parameters, column_, width_);
    for (Index j = 0; j < tile.cols; ++j)
      for (Index i = 0; i < tile.rows; ++i) {
        if (i % 16 == 0) poll_interrupt();
        windows.move_to(tile, i, j);
        visit(i + j * tile.rows, windows);
      }
  }

  KernelPtr base_;
  Index column_;
  double width_;
};

}  // namespace

KernelPtr convolved(KernelPtr base, Index column, double width) {
  return std::make_shared<Convolved>(std::move(base), column, width);
}

}  // namespace gpfin
