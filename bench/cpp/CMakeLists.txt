find_package(benchmark REQUIRED)

foreach(isa IN LISTS GPFIN_ISAS)
  add_executable(micro_${isa} micro.cpp)
  target_link_libraries(micro_${isa} PRIVATE gpfin_${isa} benchmark::benchmark_main)
  gpfin_warnings(micro_${isa})
endforeach()
