# Windows on x86-64 by MinGW-w64, run by Wine.
# On Debian: apt-get install g++-mingw-w64-x86-64-posix wine wine64
set(CMAKE_SYSTEM_NAME Windows)
set(CMAKE_SYSTEM_PROCESSOR AMD64)
set(CMAKE_CXX_COMPILER x86_64-w64-mingw32-g++-posix)
set(CMAKE_EXE_LINKER_FLAGS_INIT -static)  # Wine would not find the compiler's DLLs.
set(CMAKE_CROSSCOMPILING_EMULATOR wine)
