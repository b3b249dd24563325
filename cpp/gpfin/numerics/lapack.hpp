#pragma once

namespace gpfin {

/// Fortran-style entry points with 32-bit integers, lent by the host program.
struct Lapack {
  using OnTriangle = void(char* uplo, int* n, double* a, int* lda, int* info);
  using ByTriangle = void(char* side, char* uplo, char* trans, char* diag, int* m, int* n,
                          double* alpha, double* a, int* lda, double* b, int* ldb);
  OnTriangle *potrf, *lauum;
  void (*trtri)(char* uplo, char* diag, int* n, double* a, int* lda, int* info);
  ByTriangle *trsm, *trmm;
  void (*syrk)(char* uplo, char* trans, int* n, int* k, double* alpha, double* a, int* lda,
               double* beta, double* c, int* ldc);
  void (*gemm)(char* transa, char* transb, int* m, int* n, int* k, double* alpha, double* a,
               int* lda, double* b, int* ldb, double* beta, double* c, int* ldc);
};

/// Lends the routines to all later factorisations. Only the first call has an effect.
void install_lapack(const Lapack& routines);

/// Sets a function that may install the routines. It is called when a large matrix first wants
/// them.
void set_lapack_hook(void (*hook)());

/// The installed routines, or null.
const Lapack* installed_lapack();

}  // namespace gpfin
