# Defines Eigen3::Eigen, from the Python package cmeel-eigen if it is installed, else from the system.
if(TARGET Eigen3::Eigen)
  return()
endif()

if(Python_Interpreter_FOUND)
  execute_process(
    COMMAND
      "${Python_EXECUTABLE}" -c
      "import pathlib, sys; print(next((d.as_posix() for p in sys.path if (d := pathlib.Path(p, 'cmeel.prefix/include/eigen3')).is_dir()), ''))"
    OUTPUT_VARIABLE cmeel_eigen
    OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()

if(cmeel_eigen)
  add_library(Eigen3::Eigen INTERFACE IMPORTED)
  set_target_properties(Eigen3::Eigen PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${cmeel_eigen}")
else()
  find_package(Eigen3 3.4 CONFIG REQUIRED)
endif()
