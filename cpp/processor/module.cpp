// A module that tells which build of the core this processor can run. It stands apart from them,
// since merely loading the wrong one could crash.
#include <Python.h>

#include "gpfin/numerics/cpu.hpp"

namespace {

PyObject* has_avx2(PyObject*, PyObject*) { return PyBool_FromLong(gpfin::cpu_has_avx2()); }

PyMethodDef methods[] = {{"has_avx2", has_avx2, METH_NOARGS, nullptr}, {}};
PyModuleDef definition{
    PyModuleDef_HEAD_INIT, "_processor", nullptr, 0, methods, nullptr, nullptr, nullptr, nullptr};

}  // namespace

PyMODINIT_FUNC PyInit__processor() { return PyModuleDef_Init(&definition); }
