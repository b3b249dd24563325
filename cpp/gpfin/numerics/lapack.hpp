#pragma once

namespace gpfin {

/// Fortran-style entry points with 32-bit integers, lent by the host program.
struct Lapack {
  void (*potrf)(char* uplo, int* n, double* a, int* lda, int* info);
  void (*potri)(char* uplo, int* n, double* a, int* lda, int* info);
  void (*trsm)(char* side, char* uplo, char* trans, char* diag, int* m, int* n, double* alpha,
               double* a, int* lda, double* b, int* ldb);
};

/// Lends the routines to all later factorisations. Only the first call has an effect.
void install_lapack(const Lapack& routines);

/// The installed routines, or null.
const Lapack* installed_lapack();

}  // namespace gpfin
