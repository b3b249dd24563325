#pragma once

#include <array>
#include <utility>

#include "gpfin/portfolio/cross_sections.hpp"

namespace gpfin {

/// Functions of a panel's ranked features, each with a mean of zero on every date.
///
/// A term is a Legendre polynomial of one feature's rank, or the product of two such. A polynomial
/// has unit variance if the ranks have no ties, and is exactly zero where its feature is constant.
class RankBasis {
 public:
  /// A feature and its degree, and then another. A second degree of 0 means that there is none.
  using Term = std::array<Index, 4>;

  /// Of the terms T and returns y of each date, both less their weighted means, under weights W.
  struct Moments {
    Matrix gram;      ///< T' W T, summed over the dates.
    Matrix products;  ///< T' W y, with a column for each date.
    Matrix squares;   ///< The diagonal of T' W T, likewise.
  };

  RankBasis(Index features, std::vector<Term> terms);

  /// `ranks` has a column for each feature. A row of weight 0 must have a finite return too.
  Moments moments(MatrixView ranks, VectorView returns, VectorView weights,
                  const DateStarts& starts) const;

  /// Each row's mean and deviation, given the mean and covariance of the terms' coefficients.
  std::pair<Vector, Vector> forecast(MatrixView ranks, const DateStarts& starts, VectorView mean,
                                     MatrixView covariance) const;

 private:
  Index size() const { return static_cast<Index>(terms_.size()); }
  /// The terms of one date, less their means under `shares`, which sum to 1.
  Matrix evaluate(MatrixView ranks, VectorView shares) const;

  Index features_, degrees_ = 1;
  std::vector<Term> terms_;
};

}  // namespace gpfin
