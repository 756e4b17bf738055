# A script, run at install time by install.cmake: the man page, the unit and the configuration.
cmake_policy(VERSION 3.18)
include(${CMAKE_CURRENT_LIST_DIR}/manual.cmake)

get_filename_component(prefix "${CMAKE_INSTALL_PREFIX}/" ABSOLUTE)
set(program "${prefix}/bin/nearside")
set(documentation_folder "${prefix}/share/doc/nearside/docs")
if(prefix STREQUAL /usr)
    set(configuration_folder /etc/nearside)
else()
    set(configuration_folder "${prefix}/etc/nearside")
endif()
manual_commands("${built_program}" commands)

# It is removed afterwards, so that `sudo cmake --install` leaves nothing of root's in the build.
string(RANDOM suffix)
set(stage "${build_folder}/install-${suffix}")
configure_file("${deploy_folder}/nearside.service.in" "${stage}/nearside.service" @ONLY)
configure_file("${deploy_folder}/nearside.1.in" "${stage}/nearside.1" @ONLY)
execute_process(COMMAND gzip -9n "${stage}/nearside.1")
set(readable FILE_PERMISSIONS OWNER_READ OWNER_WRITE GROUP_READ WORLD_READ)
file(INSTALL "${stage}/nearside.service" DESTINATION "${prefix}/lib/systemd/system" ${readable})
file(INSTALL "${stage}/nearside.1.gz" DESTINATION "${prefix}/share/man/man1" ${readable})
file(REMOVE_RECURSE "${stage}")

if(EXISTS "$ENV{DESTDIR}${configuration_folder}/nearside.yaml")
    message(STATUS "Keeping: $ENV{DESTDIR}${configuration_folder}/nearside.yaml")
else()
    file(INSTALL "${deploy_folder}/nearside.yaml" DESTINATION "${configuration_folder}" ${readable})
    # It is the operator's from now on, so removing what the manifest lists spares it.
    list(REMOVE_ITEM CMAKE_INSTALL_MANIFEST_FILES "${configuration_folder}/nearside.yaml")
endif()
