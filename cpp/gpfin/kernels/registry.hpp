#pragma once

#include <map>
#include <string>

#include "gpfin/kernels/kernel.hpp"

/// Kernels by name, so that the bindings need not list them.
namespace gpfin {

/// What decides a kernel's form, as opposed to the parameters that a fit learns.
struct KernelForm {
  Columns columns;
  std::map<std::string, double> settings;

  /// Each throws `InputError` if the setting is missing.
  double number(const std::string& setting) const;
  Index integer(const std::string& setting) const { return static_cast<Index>(number(setting)); }
  bool flag(const std::string& setting) const { return number(setting) != 0.0; }
};

/// A constant of this type, beside a kernel's formula, gives the kernel its name.
struct KernelRegistration {
  using Factory = KernelPtr (*)(const KernelForm&);
  KernelRegistration(const char* name, Factory factory);
};

/// A linker drops the files of a static library that nothing refers to, and their registrations
/// with them. So a program that calls this must link all of the core's objects.
KernelPtr kernel_named(const std::string& name, const KernelForm& form);

}  // namespace gpfin
