// Preloaded into atmsigd, this stands in for a kernel with ATM. The signalling
// VC becomes a loopback UDP socket, from port NEAR to port FAR, and a thread
// plays a program that takes every call for ADDRESS.
#define _GNU_SOURCE
#include <atm.h>
#include <linux/atmdev.h>
#include <linux/atmsvc.h>
#include <netinet/in.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static char is_atm[1024];
static int kernel_end;

static struct sockaddr_atmsvc own_address(void) {
	struct sockaddr_atmsvc address = {.sas_family = AF_ATMSVC};
	text2atm(getenv("ADDRESS"), (struct sockaddr *)&address, sizeof address, T2A_SVC);
	return address;
}

static void tell(struct atmsvc_msg *msg, enum atmsvc_msg_type type) {
	msg->type = type;
	if (write(kernel_end, msg, sizeof *msg) < 0) abort();
}

static void *take_calls(void *unused) {
	long sockets = 1;
	struct atmsvc_msg msg = {.svc = own_address(), .qos.aal = ATM_AAL5};
	msg.qos.txtp.traffic_class = msg.qos.rxtp.traffic_class = ATM_ANYCLASS;
	memcpy(&msg.vcc, &sockets, sizeof sockets);
	tell(&msg, as_listen);
	while (read(kernel_end, &msg, sizeof msg) > 0) {
		if (msg.type == as_indicate) {
			sockets++;
			memcpy(&msg.vcc, &sockets, sizeof sockets);
			tell(&msg, as_accept);
		} else if (msg.type == as_close) {
			tell(&msg, as_close);
		}
	}
	return unused;
}

int socket(int domain, int type, int protocol) {
	int fd, pair[2];
	pthread_t thread;
	if (domain == AF_ATMSVC) {
		if (socketpair(AF_UNIX, SOCK_DGRAM, 0, pair) < 0) return -1;
		fd = pair[0], kernel_end = pair[1];
		pthread_create(&thread, NULL, take_calls, NULL);
	} else if (domain == AF_ATMPVC) {
		fd = syscall(SYS_socket, AF_INET, SOCK_DGRAM, 0);
	} else {
		return syscall(SYS_socket, domain, type, protocol);
	}
	if (fd >= 0) is_atm[fd % sizeof is_atm] = 1;
	return fd;
}

static struct sockaddr_in loopback(const char *port) {
	return (struct sockaddr_in){AF_INET, htons(atoi(getenv(port))), {htonl(INADDR_LOOPBACK)}};
}

int bind(int fd, __CONST_SOCKADDR_ARG address, socklen_t size) {
	struct sockaddr_in near = loopback("NEAR"), far = loopback("FAR");
	if (!is_atm[fd % sizeof is_atm]) return syscall(SYS_bind, fd, address.__sockaddr__, size);
	if (((struct sockaddr_atmpvc *)address.__sockaddr__)->sap_addr.vci != 5) return 0;
	if (syscall(SYS_bind, fd, &near, sizeof near) < 0) return -1;
	return connect(fd, (struct sockaddr *)&far, sizeof far);
}

// As the network, atmsigd finds a free VC by binding to any, and asking which it got.
int getsockname(int fd, __SOCKADDR_ARG address, socklen_t *size) {
	static int vci = 32;
	*(struct sockaddr_atmpvc *)address.__sockaddr__ = (struct sockaddr_atmpvc){AF_ATMPVC, {0, 0, vci++}};
	return 0;
}

int setsockopt(int fd, int level, int name, const void *value, socklen_t size) { return 0; }

int ioctl(int fd, unsigned long request, ...) {
	va_list arguments;
	va_start(arguments, request);
	struct atmif_sioc *query = va_arg(arguments, void *);
	va_end(arguments);
	if (!is_atm[fd % sizeof is_atm]) return syscall(SYS_ioctl, fd, request, query);
	if ((unsigned)request == ATM_GETADDR) {
		*(struct sockaddr_atmsvc *)query->arg = own_address();
		query->length = sizeof(struct sockaddr_atmsvc);
	} else if ((unsigned)request == ATM_GETLINKRATE) {
		*(int *)query->arg = ATM_OC3_PCR;
	}
	return 0;
}
