/* omni.ui links to libcuda.so.1. This stands in for it on a machine without one, and reports no device. */
#define NO_DEVICE(name) int name() { return 100; }
NO_DEVICE(cuInit) NO_DEVICE(cuDeviceGet) NO_DEVICE(cuCtxCreate_v2) NO_DEVICE(cuCtxDestroy_v2)
NO_DEVICE(cuImportExternalMemory) NO_DEVICE(cuDestroyExternalMemory) NO_DEVICE(cuExternalMemoryGetMappedBuffer)
NO_DEVICE(cuMemcpyDtoH_v2)
