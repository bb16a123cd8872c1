#include "bindings.hpp"
#include "ketgrid/errors.hpp"
#include "ketgrid/version.hpp"

namespace ketgrid::python {
namespace {

template <class Kind>
bool is_a(const Error& error) {
  return dynamic_cast<const Kind*>(&error) != nullptr;
}

void translate_error(const std::exception_ptr& thrown, void*) {
  try {
    std::rethrow_exception(thrown);
  } catch (const Error& error) {
    const char* name = is_a<IllPosedError>(error)   ? "IllPosedError"
                       : is_a<InputError>(error)    ? "InputError"
                       : is_a<ResourceError>(error) ? "ResourceError"
                       : is_a<OutputError>(error)   ? "OutputError"
                                                    : "Error";
    const std::string_view text = error.what();
    const auto message = nb::steal(PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace"));
    PyErr_SetObject(nb::module_::import_("ketgrid.errors").attr(name).ptr(), message.ptr());
  }
}

}  // namespace
}  // namespace ketgrid::python

NB_MODULE(_core, module) {
  using namespace ketgrid::python;
  // A result holds the user's function, whose globals may hold the result: such a cycle lasts until the process ends.
  nb::set_leak_warnings(false);
  nb::register_exception_translator(translate_error);
  module.attr("version") = std::string(ketgrid::version());
  bind_diagrams(module);
  bind_results(module);
  bind_solving(module);
  bind_toolkit(module);
}
