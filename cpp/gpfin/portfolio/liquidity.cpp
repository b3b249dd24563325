#include "gpfin/portfolio/liquidity.hpp"

#include <vector>

namespace gpfin {
namespace {

using Cells = Eigen::ArrayXd;

/// For each asset: how many values, their mean, and the sum of their squared deviations.
struct WindowMoments {
  explicit WindowMoments(Index assets) : count(Cells::Zero(assets)), mean(count), squares(count) {}

  /// `counts` is 1 where the value is known, and 0 elsewhere.
  void add(const Cells& values, const Cells& counts) {
    count += counts;
    squares += counts * (values - mean).square() * (count - 1.0) / count.max(1.0);
    mean += counts * (values - mean) / count.max(1.0);
  }

  void merge(const WindowMoments& other) {
    const Cells share = other.count / (count + other.count).max(1.0);
    squares += other.squares + (other.mean - mean).square() * count * share;
    mean += (other.mean - mean) * share;
    count += other.count;
  }

  Cells count, mean, squares;
};

/// Calls `use(row, moments)` for the window of `length` rows that ends on each row in turn.
/// A window is the tail of one block of that length and the head of the next. So nothing is ever
/// taken out of a sum, and a huge value leaves no rounding behind it.
template <class Read, class Use>
void roll_windows(const Market& market, Index length, Read read, Use use) {
  const WindowMoments empty(market.assets());
  std::vector<WindowMoments> tails(static_cast<std::size_t>(length), empty);
  WindowMoments head = empty, window = empty;
  Cells values, counts;
  for (Index row = 0; row < market.rows(); ++row) {
    const auto place = static_cast<std::size_t>(row % length);
    if (place == 0 && row > 0) {
      head = empty;
      Index earlier = row;
      for (std::size_t at = tails.size() - 1; at-- > 0;) {
        read(--earlier, values, counts);
        tails[at] = tails[at + 1];
        tails[at].add(values, counts);
      }
    }
    read(row, values, counts);
    head.add(values, counts);
    window = head;
    window.merge(tails[place]);
    use(row, window);
  }
}

}  // namespace

Liquidity::Liquidity(const Market& market, const Matrix& traded, const MaskTable& known) {
  const Index assets = market.assets(), rows = market.rows();
  require(traded.rows() == assets && traded.cols() == rows && known.rows() == assets &&
              known.cols() == rows,
          "volume needs a cell for each price");
  require(traded.allFinite() && (traded.array() >= 0.0).all(),
          "volume must be finite and at least 0");

  volume.setZero(assets, rows + 1);
  roll_windows(
      market, kVolumeRows,
      [&](Index row, Cells& values, Cells& counts) {
        values = traded.col(row);
        counts = known.col(row).cast<double>();
      },
      [&](Index row, const WindowMoments& window) { volume.col(row + 1) = window.mean; });

  IndexVector first_price = IndexVector::Zero(assets);
  for (Index asset = 0; asset < assets; ++asset)
    while (first_price[asset] < rows && !market.quoted(asset, first_price[asset]))
      ++first_price[asset];
  measured_from = first_price.array() + 3;

  illiquidity.setConstant(assets, rows + 1, -1.0);
  Cells deviation;
  roll_windows(
      market, kDeviationRows,
      [&](Index row, Cells& values, Cells& counts) {
        const auto before = market.prices.col(std::max<Index>(row - 1, 0)).array();
        counts = (first_price.array() < row).cast<double>();
        values = counts * (market.prices.col(row).array() / before - 1.0);
      },
      [&](Index row, const WindowMoments& window) {
        const auto measured = window.count >= 2.0;
        deviation = (window.squares / (window.count - 1.0).max(1.0)).sqrt();
        const double guess = measured.any() ? deviation.maxCoeff() : kGuessedDeviation;
        const auto mean = volume.col(row + 1).array();
        illiquidity.col(row + 1) = (mean > 0.0)
                                       .select(measured.select(deviation, guess) / mean.sqrt(),
                                               illiquidity.col(row).array());
      });
  if (!illiquidity.allFinite())
    throw NumericalError("impact overflowed; check the prices for jumps of many magnitudes");
}

}  // namespace gpfin
