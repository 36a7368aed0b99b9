# SoapySDR's own package file rewrites the install folders, so only its files are looked for.
find_path(SOAPY_INCLUDE_DIR SoapySDR/Device.hpp)
find_library(SOAPY_LIBRARY SoapySDR)
if(NOT SOAPY_INCLUDE_DIR OR NOT SOAPY_LIBRARY)
  message(STATUS "SoapySDR's headers are missing, so the virtual radio is not built")
  return()
endif()
file(STRINGS ${SOAPY_INCLUDE_DIR}/SoapySDR/Version.h abi REGEX "define SOAPY_SDR_ABI_VERSION")
string(REGEX REPLACE ".*\"(.*)\".*" "\\1" abi "${abi}")

# -E, because pip hides NumPy from a build through the environment.
add_custom_command(OUTPUT profiles.inc
  COMMAND ${MIMO_INTERPRETER} -E -B ${CMAKE_CURRENT_SOURCE_DIR}/write_profiles.py profiles.inc
  DEPENDS write_profiles.py ${PROJECT_SOURCE_DIR}/python/mimo/channel/profiles.py)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(mimoSupport MODULE ${sources} profiles.inc)
target_include_directories(mimoSupport PRIVATE ${CMAKE_CURRENT_BINARY_DIR} ${PROJECT_SOURCE_DIR}/lib)
target_include_directories(mimoSupport SYSTEM PRIVATE ${SOAPY_INCLUDE_DIR})
target_link_libraries(mimoSupport PRIVATE gnuradio-mimo ${SOAPY_LIBRARY})
target_compile_options(mimoSupport PRIVATE -Wall -Wextra -fno-math-errno -fno-trapping-math
  $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
set_target_properties(mimoSupport PROPERTIES UNITY_BUILD ON INSTALL_RPATH "$ORIGIN/../..")

# mimo.radio.virtual_radio_folder() looks in these two places.
if(SKBUILD)
  install(TARGETS mimoSupport LIBRARY DESTINATION ${MIMO_PACKAGE_DIR}/SoapySDR/modules${abi})
else()
  install(TARGETS mimoSupport LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/SoapySDR/modules${abi})
endif()
