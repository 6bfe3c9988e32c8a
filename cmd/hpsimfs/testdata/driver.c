// A reader driver for pcscd that wraps vpcd's, and adds the habits of real readers.
// A test steers it through files in the directory $SLOTS/0 or $SLOTS/1:
//
//	apdu-ms    holds the time that an APDU takes
//	reset-ms   holds the time that a reset or a power-up takes
//	mute       makes the slot present and mute, as an empty SAM slot is
//	unplugged  makes the reader fail as one that is unplugged; pcscd goes on listing it
//
// It adds a line to the file "power" there for each "up", "down" and "reset".

#include <dlfcn.h>
#include <ifdhandler.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

// WRAPPED is vpcd's function of a name. The compiler's command line defines VPCD.
#define WRAPPED(name) ((__typeof__(&name))dlsym(dlopen(VPCD, RTLD_LAZY), #name))

static FILE *open_in_slot(DWORD lun, const char *name, const char *mode)
{
	char path[PATH_MAX];
	snprintf(path, sizeof path, "%s/%lu/%s", getenv("SLOTS"), lun & 0xFFFF, name);
	return fopen(path, mode);
}

static int is(DWORD lun, const char *name)
{
	FILE *file = open_in_slot(lun, name, "r");
	if (file == NULL)
		return 0;
	fclose(file);
	return 1;
}

static void take_time(DWORD lun, const char *name)
{
	FILE *file = open_in_slot(lun, name, "r");
	if (file == NULL)
		return;
	unsigned ms = 0;
	fscanf(file, "%u", &ms);
	fclose(file);
	usleep(ms * 1000);
}

static void log_power(DWORD lun, DWORD action)
{
	FILE *file = open_in_slot(lun, "power", "a");
	if (file == NULL)
		return;
	fputs(action == IFD_POWER_UP ? "up\n" : action == IFD_RESET ? "reset\n" : "down\n", file);
	fclose(file);
}

RESPONSECODE IFDHICCPresence(DWORD lun)
{
	if (is(lun, "unplugged"))
		return IFD_NO_SUCH_DEVICE;
	if (is(lun, "mute"))
		return IFD_ICC_PRESENT;
	return WRAPPED(IFDHICCPresence)(lun);
}

RESPONSECODE IFDHPowerICC(DWORD lun, DWORD action, PUCHAR atr, PDWORD length)
{
	log_power(lun, action);
	if (action != IFD_POWER_DOWN)
		take_time(lun, "reset-ms");
	if (is(lun, "mute")) {
		*length = 0;
		return IFD_ERROR_POWER_ACTION;
	}
	return WRAPPED(IFDHPowerICC)(lun, action, atr, length);
}

RESPONSECODE IFDHTransmitToICC(DWORD lun, SCARD_IO_HEADER send, PUCHAR command, DWORD length,
	PUCHAR response, PDWORD response_length, PSCARD_IO_HEADER receive)
{
	take_time(lun, "apdu-ms");
	return WRAPPED(IFDHTransmitToICC)(lun, send, command, length, response, response_length, receive);
}

// The rest is vpcd's, unchanged.

RESPONSECODE IFDHCreateChannel(DWORD lun, DWORD channel)
{
	return WRAPPED(IFDHCreateChannel)(lun, channel);
}

RESPONSECODE IFDHCreateChannelByName(DWORD lun, LPSTR name)
{
	return WRAPPED(IFDHCreateChannelByName)(lun, name);
}

RESPONSECODE IFDHCloseChannel(DWORD lun)
{
	return WRAPPED(IFDHCloseChannel)(lun);
}

RESPONSECODE IFDHGetCapabilities(DWORD lun, DWORD tag, PDWORD length, PUCHAR value)
{
	return WRAPPED(IFDHGetCapabilities)(lun, tag, length, value);
}

RESPONSECODE IFDHSetCapabilities(DWORD lun, DWORD tag, DWORD length, PUCHAR value)
{
	return WRAPPED(IFDHSetCapabilities)(lun, tag, length, value);
}

RESPONSECODE IFDHSetProtocolParameters(DWORD lun, DWORD protocol, UCHAR flags, UCHAR pts1, UCHAR pts2, UCHAR pts3)
{
	return WRAPPED(IFDHSetProtocolParameters)(lun, protocol, flags, pts1, pts2, pts3);
}

RESPONSECODE IFDHControl(DWORD lun, DWORD code, PUCHAR in, DWORD in_length, PUCHAR out, DWORD out_size, LPDWORD out_length)
{
	return WRAPPED(IFDHControl)(lun, code, in, in_length, out, out_size, out_length);
}
