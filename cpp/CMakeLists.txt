file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS gpfin/*.cpp)
file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cpp)
find_package(Threads REQUIRED)

function(gpfin_warnings target)
  if(MSVC)
    # Without /permissive-, C++17 gets an older, stricter treatment of constants in lambdas.
    target_compile_options(${target} PRIVATE /permissive- /W3
                                             $<$<BOOL:${GPFIN_WARNINGS_AS_ERRORS}>:/WX>)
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
  target_link_libraries(${core} PUBLIC Eigen3::Eigen Threads::Threads)
  target_compile_features(${core} PUBLIC cxx_std_17)
  target_compile_definitions(${core} PUBLIC EIGEN_DONT_PARALLELIZE)
  target_compile_options(${core} PUBLIC ${ARGN})
  if(MSVC)
    # One unit of Eigen's templates has more sections than a plain object file can hold.
    target_compile_options(${core} PUBLIC /bigobj)
  else()
    # These let loops with sqrt and selects vectorise. Unlike -ffast-math they change no result.
    target_compile_options(${core} PRIVATE -fno-math-errno -fno-trapping-math)
  endif()
  set_target_properties(${core} PROPERTIES UNITY_BUILD ${GPFIN_UNITY_BUILD} UNITY_BUILD_BATCH_SIZE 0)
  gpfin_warnings(${core})

  if(GPFIN_THIS_MACHINE_ONLY)
    # With no other build to keep a second core busy, this one is cut into parts.
    set_target_properties(${core} PROPERTIES UNITY_BUILD_MODE GROUP EXCLUDE_FROM_ALL ON)
  endif()

  if(GPFIN_BUILD_PYTHON AND (NOT GPFIN_THIS_MACHINE_ONLY OR isa STREQUAL fastest))
    set(module _core_${isa})
    pybind11_add_module(${module} MODULE NO_EXTRAS ${binding_sources})
    # Every object is named, since nothing refers to one that only registers a kernel.
    target_link_libraries(${module} PRIVATE $<TARGET_OBJECTS:${core}> ${core})
    target_compile_definitions(
      ${module} PRIVATE GPFIN_MODULE_NAME=${module}
                        GPFIN_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
    set_target_properties(${module} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    # The bindings only hand arrays over, so compiling them quickly matters more.
    target_compile_options(${module} PRIVATE $<$<AND:$<CONFIG:Release>,$<NOT:$<BOOL:${MSVC}>>>:-O1>)
    gpfin_warnings(${module})
    install(TARGETS ${module} LIBRARY DESTINATION gpfin)
  endif()
endfunction()

# With the bindings these are four parts of like size, which keep two cores busy.
foreach(source IN LISTS core_sources)
  cmake_path(GET source PARENT_PATH folder)
  if(folder MATCHES "/(acquisition|search)$")
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP search)
  elseif(folder MATCHES "/portfolio$")
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP portfolio)
  else()
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP models)
  endif()
endforeach()

set(fastest baseline)
if(GPFIN_THIS_MACHINE_ONLY)
  include(CheckCXXSourceRuns)
  set(CMAKE_REQUIRED_INCLUDES ${CMAKE_CURRENT_SOURCE_DIR})
  check_cxx_source_runs(
    "#include \"gpfin/numerics/cpu.cpp\"\nint main() { return !gpfin::cpu_has_avx2(); }" GPFIN_RUNS_AVX2)
  if(GPFIN_RUNS_AVX2)
    set(fastest avx2)
  endif()
endif()

if(GPFIN_BUILD_PYTHON)
  Python_add_library(_processor MODULE WITH_SOABI processor/module.cpp gpfin/numerics/cpu.cpp)
  target_include_directories(_processor PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_compile_features(_processor PRIVATE cxx_std_17)
  gpfin_warnings(_processor)
  install(TARGETS _processor LIBRARY DESTINATION gpfin)
endif()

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
  add_library(gpfin::core_avx2 ALIAS gpfin_avx2)
endif()
add_library(gpfin::core ALIAS gpfin_${fastest})
if(GPFIN_THIS_MACHINE_ONLY)
  set(isas ${fastest})
endif()
set(GPFIN_ISAS ${isas} PARENT_SCOPE)
