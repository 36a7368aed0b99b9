file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-mimo SHARED ${sources})
set_target_properties(gnuradio-mimo PROPERTIES DEFINE_SYMBOL gnuradio_mimo_EXPORTS)

target_include_directories(gnuradio-mimo
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>
  PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(gnuradio-mimo
  PUBLIC gnuradio::gnuradio-runtime
  PRIVATE gnuradio::gnuradio-fft gnuradio::gnuradio-digital Eigen3::Eigen)

# Samples are checked for NaN on the way in, so complex products need not check again.
target_compile_options(gnuradio-mimo PRIVATE
  -Wall -Wextra -fopenmp-simd -fno-math-errno $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)

if(SKBUILD)
  install(TARGETS gnuradio-mimo LIBRARY DESTINATION ${MIMO_PACKAGE_DIR})
else()
  set_target_properties(gnuradio-mimo PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
  install(TARGETS gnuradio-mimo LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
endif()
