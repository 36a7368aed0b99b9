file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(_native NO_EXTRAS ${sources})
target_link_libraries(_native PRIVATE gnuradio-mimo)
# The bindings do no arithmetic, and their headers take longer to parse than their code.
target_compile_options(_native PRIVATE -Wall -Wextra -O1)
set_target_properties(_native PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

if(SKBUILD)
  set(library_path .)
else()
  get_filename_component(package "${MIMO_PACKAGE_DIR}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
  file(RELATIVE_PATH library_path "${package}" "${CMAKE_INSTALL_FULL_LIBDIR}")
endif()
set_target_properties(_native PROPERTIES INSTALL_RPATH "$ORIGIN/${library_path}")

install(TARGETS _native LIBRARY DESTINATION ${MIMO_PACKAGE_DIR})
install(DIRECTORY ./ DESTINATION ${MIMO_PACKAGE_DIR}
        FILES_MATCHING PATTERN "*.py" PATTERN "*.pyi" PATTERN "py.typed" PATTERN "*.pbm"
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
