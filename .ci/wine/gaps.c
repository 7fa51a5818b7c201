/* Functions that Windows has and wine 8 lacks. Microsoft's long double is a double. */
#include <windows.h>

typedef struct { double real, imaginary; } Complex;
typedef struct { float real, imaginary; } ComplexFloat;

double creal(Complex z) { return z.real; }
double cimag(Complex z) { return z.imaginary; }
double creall(Complex z) { return z.real; }
double cimagl(Complex z) { return z.imaginary; }
float crealf(ComplexFloat z) { return z.real; }
float cimagf(ComplexFloat z) { return z.imaginary; }

BOOLEAN NTAPI SystemFunction036(PVOID buffer, ULONG size);

BOOL WINAPI ProcessPrng(PBYTE buffer, SIZE_T size) { return SystemFunction036(buffer, size); }
