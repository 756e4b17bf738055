function(nearside_warnings target)
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wconversion -Wshadow
                           -Wmissing-prototypes $<$<BOOL:${NEARSIDE_WERROR}>:-Werror>)
endfunction()

# One static library per top-level folder; the remaining arguments are what it links.
function(nearside_layer folder)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.c)
    if(NOT sources)
        add_library(nearside_${folder} INTERFACE)
        target_link_libraries(nearside_${folder} INTERFACE ${ARGN})
        return()
    endif()
    add_library(nearside_${folder} STATIC ${sources})
    target_link_libraries(nearside_${folder} PUBLIC ${ARGN})
    nearside_warnings(nearside_${folder})
endfunction()
