# Builds libbootrecord.a with cargo. Use add_subdirectory on this folder, and link to `bootrecord`.

cmake_minimum_required(VERSION 3.16)
project(bootrecord NONE)

set(BOOTRECORD_TARGET thumbv7em-none-eabihf CACHE STRING "The Rust target that suits your C flags")
set(BOOTRECORD_BUILD "${CMAKE_CURRENT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
set(library "${BOOTRECORD_BUILD}/${BOOTRECORD_TARGET}/release/libbootrecord.a")

add_custom_target(bootrecord_cargo
    COMMAND cargo build --release --target ${BOOTRECORD_TARGET} --target-dir "${BOOTRECORD_BUILD}"
    WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
    BYPRODUCTS "${library}"
    VERBATIM)

add_library(bootrecord INTERFACE)
add_dependencies(bootrecord bootrecord_cargo)
target_include_directories(bootrecord INTERFACE include)
# For INCLUDE bootrecord.ld.
target_link_directories(bootrecord INTERFACE .)
target_link_options(bootrecord INTERFACE LINKER:-z,noexecstack)
# The C libraries go first, so that your code keeps their memcpy and arithmetic and not Rust's.
target_link_libraries(bootrecord INTERFACE m c gcc "${library}")
