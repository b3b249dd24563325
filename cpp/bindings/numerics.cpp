#include "bindings.hpp"
#include "gpfin/numerics/cpu.hpp"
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
}

int thread_limit() {
  const py::gil_scoped_acquire gil;
  return py::module_::import("gpfin._base.lapack").attr("thread_limit")().cast<int>();
}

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
  set_thread_limit_hook(thread_limit);

  module.def("cpu_has_avx2", cpu_has_avx2);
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
