#include "bindings.hpp"
#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/lapack.hpp"
#include "gpfin/numerics/threads.hpp"

namespace gpfin::bindings {
namespace {

void raise(const char* name, const std::exception& error) {
  py::set_error(py::module_::import("gpfin.errors").attr(name), error.what());
}

void check_signals() {
  const py::gil_scoped_acquire gil;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  py::module_::import("gpfin._base.cancelling").attr("stop_if_cancelled")();
}

/// NumPy can neither make this writeable nor find the rest of the array from it, because its base
/// is a capsule.
py::array sealed_view(const py::array& array) {
  const py::capsule base(static_cast<const void*>(array.inc_ref().ptr()),
                         [](void* owner) { Py_DECREF(static_cast<PyObject*>(owner)); });
  py::array view(array.dtype(), {array.shape(), array.shape() + array.ndim()},
                 {array.strides(), array.strides() + array.ndim()}, array.data(), base);
  py::detail::array_proxy(view.ptr())->flags &= ~py::detail::npy_api::NPY_ARRAY_WRITEABLE_;
  return view;
}

void load_lapack() {
  const py::gil_scoped_acquire gil;
  py::module_::import("gpfin._base.lapack").attr("install_lapack")();
}

py::object blas_threads(const char* function) {
  return py::module_::import("gpfin._base.blas_threads").attr(function);
}

int thread_limit() {
  const py::gil_scoped_acquire gil;
  return blas_threads("limit")().cast<int>();
}

/// Ctrl-C may cut it short. Then it is done again, and the interrupt is put back for later.
void release_blas(const void* holder) noexcept {
  const py::gil_scoped_acquire gil;
  bool interrupted = false;
  for (int attempt = 0; attempt < 3; ++attempt) {
    try {
      blas_threads("release")(reinterpret_cast<std::uintptr_t>(holder));
      break;
    } catch (py::error_already_set& error) {
      if (error.matches(PyExc_KeyboardInterrupt))
        interrupted = true;
      else
        error.discard_as_unraisable("releasing the BLAS");
    }
  }
  if (interrupted) PyErr_SetInterrupt();
}

void hold_blas(const void* holder, int most) {
  const py::gil_scoped_acquire gil;
  try {
    blas_threads("hold")(reinterpret_cast<std::uintptr_t>(holder), most);
  } catch (const py::error_already_set&) {
    release_blas(holder);
    throw;
  }
}

constexpr ThreadHooks kThreadHooks{thread_limit, hold_blas, release_blas};

template <class Function>
void read_capsule(const py::capsule& capsule, Function& function) {
  function = reinterpret_cast<Function>(capsule.get_pointer());
}

}  // namespace

void bind_numerics(py::module_& module) {
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      if (thrown) std::rethrow_exception(thrown);
    } catch (const InputError& error) {
      raise("InputError", error);
    } catch (const NumericalError& error) {
      raise("NumericalError", error);
    }
  });
  set_interrupt_hook(check_signals);
  set_lapack_hook(load_lapack);
  set_thread_hooks(&kThreadHooks);

  module.def("sealed_view", sealed_view);
  module.def("build_info", [] {
    return py::dict(
        "eigen"_a = py::str("{}.{}.{}")
                        .format(EIGEN_WORLD_VERSION, EIGEN_MAJOR_VERSION, EIGEN_MINOR_VERSION),
        "compiler"_a = GPFIN_COMPILER);
  });
  module.def("install_lapack", [](const py::dict& capsules) {
    Lapack routines{};
    read_capsule(capsules["dpotrf"], routines.potrf);
    read_capsule(capsules["dlauum"], routines.lauum);
    read_capsule(capsules["dtrtri"], routines.trtri);
    read_capsule(capsules["dtrsm"], routines.trsm);
    read_capsule(capsules["dtrmm"], routines.trmm);
    read_capsule(capsules["dsyrk"], routines.syrk);
    read_capsule(capsules["dgemm"], routines.gemm);
    install_lapack(routines);
  });
}

}  // namespace gpfin::bindings
