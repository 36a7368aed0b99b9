# find_package(gnuradio-mimo) gives the target gnuradio::gnuradio-mimo.
include(CMakeFindDependencyMacro)
set(ENABLE_TESTING OFF CACHE BOOL "GNU Radio's Boost.Test support, which is not used")
find_dependency(Gnuradio 3.10 COMPONENTS blocks fft filter analog digital)
include("${CMAKE_CURRENT_LIST_DIR}/gnuradio-mimoTargets.cmake")
