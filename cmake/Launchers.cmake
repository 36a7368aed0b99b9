# GNU Radio's grcc and gnuradio-companion run the system's Python, which sees nothing of a virtual
# environment. So such an environment gets launchers of the same names. No other prefix does,
# because it may hold the real programs.

get_filename_component(environment "${MIMO_INTERPRETER}/../.." ABSOLUTE)
if(SKBUILD)
  set(MIMO_LAUNCHER_PYTHON python) # pip puts the environment's own in its place
  set(launcher_folder "${SKBUILD_SCRIPTS_DIR}")
else()
  set(MIMO_LAUNCHER_PYTHON "${MIMO_INTERPRETER}")
  set(launcher_folder "${environment}/bin") # absolute, so that "--prefix" cannot move it
endif()

if(EXISTS "${environment}/pyvenv.cfg" AND (SKBUILD OR environment STREQUAL CMAKE_INSTALL_PREFIX))
  foreach(program grcc gnuradio-companion)
    configure_file(apps/launcher.in ${program} @ONLY)
    install(PROGRAMS ${PROJECT_BINARY_DIR}/${program} DESTINATION ${launcher_folder})
  endforeach()
endif()
