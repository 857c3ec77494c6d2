#include "textflag.h"

#define SYS_clock_gettime 228

GLOBL vdso<>(SB), NOPTR, $8

// func divertClock()
TEXT ·divertClock(SB), NOSPLIT, $0-0
	MOVQ runtime·vdsoClockgettimeSym(SB), AX
	MOVQ AX, vdso<>(SB)
	LEAQ gettime<>(SB), AX
	MOVQ AX, runtime·vdsoClockgettimeSym(SB)
	RET

// gettime is called as C calls clock_gettime: the clock in DI, and the timespec at SI.
TEXT gettime<>(SB), NOSPLIT|NOFRAME, $0
	TESTL DI, DI // CLOCK_REALTIME is 0.
	JEQ   wall
	MOVQ  vdso<>(SB), AX
	TESTQ AX, AX
	JEQ   kernel
	JMP   AX

kernel:
	MOVQ $SYS_clock_gettime, AX
	SYSCALL
	RET

wall:
	MOVQ $SYS_clock_gettime, AX
	SYSCALL
	MOVQ ·offset(SB), CX
	MOVQ (CX), CX
	ADDQ CX, (SI)
	RET
