file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS gpfin/*.cpp)
file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cpp)

function(gpfin_warnings target)
  if(MSVC)
    target_compile_options(${target} PRIVATE /W3 $<$<BOOL:${GPFIN_WARNINGS_AS_ERRORS}>:/WX>)
  else()
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow -Wconversion
                                             $<$<BOOL:${GPFIN_WARNINGS_AS_ERRORS}>:-Werror>)
  endif()
endfunction()

# The core, and its Python module, for one instruction set. The other arguments are its flags.
function(gpfin_add_core isa)
  set(core gpfin_${isa})
  add_library(${core} STATIC ${core_sources})
  target_include_directories(${core} PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(${core} PUBLIC Eigen3::Eigen)
  target_compile_features(${core} PUBLIC cxx_std_17)
  target_compile_definitions(${core} PUBLIC EIGEN_DONT_PARALLELIZE)
  target_compile_options(${core} PUBLIC ${ARGN})
  if(NOT MSVC)
    # These let loops with sqrt and selects vectorise. Unlike -ffast-math they change no result.
    target_compile_options(${core} PRIVATE -fno-math-errno -fno-trapping-math)
  endif()
  set_target_properties(${core} PROPERTIES UNITY_BUILD ${GPFIN_UNITY_BUILD} UNITY_BUILD_BATCH_SIZE 0)
  gpfin_warnings(${core})

  if(GPFIN_BUILD_PYTHON)
    set(module _core_${isa})
    pybind11_add_module(${module} MODULE NO_EXTRAS ${binding_sources})
    target_link_libraries(${module} PRIVATE ${core})
    target_compile_definitions(
      ${module} PRIVATE GPFIN_MODULE_NAME=${module}
                        GPFIN_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
    set_target_properties(${module} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    target_compile_options(${module} PRIVATE $<$<AND:$<CONFIG:Release>,$<NOT:$<BOOL:${MSVC}>>>:-O2>)
    gpfin_warnings(${module})
    install(TARGETS ${module} LIBRARY DESTINATION gpfin)
  endif()
endfunction()

set(isas baseline)
gpfin_add_core(baseline)

include(CheckCXXSourceCompiles)
check_cxx_source_compiles(
  "#if !defined(__x86_64__) && !defined(_M_X64)\n#error\n#endif\nint main() {}" GPFIN_X86_64)
if(GPFIN_X86_64)
  list(APPEND isas avx2)
  if(MSVC)
    gpfin_add_core(avx2 /arch:AVX2)
  else()
    gpfin_add_core(avx2 -mavx2 -mfma -ffp-contract=fast)
  endif()
endif()
set(GPFIN_ISAS ${isas} PARENT_SCOPE)
