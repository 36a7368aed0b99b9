file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-mimo SHARED ${sources})
set_target_properties(gnuradio-mimo PROPERTIES DEFINE_SYMBOL gnuradio_mimo_EXPORTS)

# Parsing GNU Radio and Eigen takes longer than compiling most files, so they are built in batches.
# A file of vector code includes itself once for each target, and must stand alone.
set_target_properties(gnuradio-mimo PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 12)
foreach(source IN LISTS sources)
  file(STRINGS ${source} vector_code REGEX "foreach_target")
  if(vector_code)
    set_source_files_properties(${source} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  endif()
endforeach()

target_compile_features(gnuradio-mimo PUBLIC cxx_std_17)
target_include_directories(gnuradio-mimo
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>
  PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(gnuradio-mimo
  PUBLIC gnuradio::gnuradio-runtime gnuradio::gnuradio-digital
  PRIVATE gnuradio::gnuradio-fft Eigen3::Eigen hwy::hwy)

# The kernels keep vectors in arrays, which rules out the targets whose vectors have no fixed size.
target_compile_definitions(gnuradio-mimo PRIVATE
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")

# Every 64-bit ARM has NEON. Highway's other targets there add ciphers and number formats that the
# kernels do not use, and attributes with which GCC cannot construct a struct of vectors.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm64)$")
  target_compile_definitions(gnuradio-mimo PRIVATE HWY_COMPILE_ONLY_STATIC)
  if(hwy_VERSION VERSION_LESS 1.0.4)
    # Its only target has that attribute. Nothing calls a cipher, so the code runs without them too.
    target_compile_options(gnuradio-mimo PRIVATE -march=armv8-a+crypto)
  endif()
endif()

# Samples are checked for NaN on the way in, so complex products need not check again.
target_compile_options(gnuradio-mimo PRIVATE
  -Wall -Wextra -fopenmp-simd -fno-math-errno -fno-semantic-interposition -fno-plt
  $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)

target_link_options(gnuradio-mimo PRIVATE $<$<PLATFORM_ID:Linux>:-Wl,-Bsymbolic-functions>)

if(MIMO_SANITIZE)
  # Eigen 3.4 loads a complex<float> as one double, by an instruction that needs no alignment.
  set_source_files_properties(estimation/blind/ica.cc PROPERTIES COMPILE_OPTIONS -fno-sanitize=alignment)
endif()

if(SKBUILD)
  install(TARGETS gnuradio-mimo LIBRARY DESTINATION ${MIMO_PACKAGE_DIR})
else()
  set_target_properties(gnuradio-mimo PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
  install(TARGETS gnuradio-mimo EXPORT targets LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
  set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-mimo)
  install(EXPORT targets FILE gnuradio-mimoTargets.cmake NAMESPACE gnuradio:: DESTINATION ${config_dir})
  install(FILES ${PROJECT_SOURCE_DIR}/cmake/gnuradio-mimoConfig.cmake DESTINATION ${config_dir})
endif()
