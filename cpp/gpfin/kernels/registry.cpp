#include "gpfin/kernels/registry.hpp"

namespace gpfin {
namespace {

/// It is made at first use, since the files register in no fixed order.
std::map<std::string, KernelRegistration::Factory>& kernel_factories() {
  static std::map<std::string, KernelRegistration::Factory> factories;
  return factories;
}

}  // namespace

double KernelForm::number(const std::string& setting) const {
  const auto entry = settings.find(setting);
  if (entry == settings.end()) throw InputError("the kernel needs the setting " + setting);
  return entry->second;
}

KernelRegistration::KernelRegistration(const char* name, Factory factory) {
  kernel_factories().emplace(name, factory);
}

KernelPtr kernel_named(const std::string& name, const KernelForm& form) {
  const auto entry = kernel_factories().find(name);
  if (entry == kernel_factories().end()) throw InputError("the core has no kernel named " + name);
  return entry->second(form);
}

}  // namespace gpfin
