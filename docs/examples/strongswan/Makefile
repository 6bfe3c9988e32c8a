# Needs gcc, libc6-dev, and libcharon-extra-plugins for libsimaka.

IPSEC_LIBDIR ?= /usr/lib/ipsec
# That of Debian's package, without its epoch and its suffixes. Elsewhere: make STRONGSWAN_VERSION=6.0.4
STRONGSWAN_VERSION ?= $(shell dpkg-query -Wf '$${Version}' libstrongswan | sed 's/^[0-9]*://; s/[-+~].*//')
CFLAGS ?= -O2 -fstack-protector-strong -D_FORTIFY_SOURCE=2
# charon sets the parameters of the plugin's functions, and most are not needed.
WARNINGS = -Wall -Wextra -Wno-unused-parameter -Werror
# nodelete keeps the code for a thread that still waits for a mount when charon unloads its plugins.
LIBRARIES = -L$(IPSEC_LIBDIR) -Wl,-rpath,$(IPSEC_LIBDIR),-z,defs,-z,nodelete -l:libsimaka.so.0 -l:libstrongswan.so.0

# It is built every time, since an upgrade of strongSwan changes no file here.
libstrongswan-hpsim.so: hpsim.c always
	$(if $(STRONGSWAN_VERSION),,$(error strongSwan's version is not known; give STRONGSWAN_VERSION))
	$(CC) -std=c11 $(WARNINGS) $(CFLAGS) -DSTRONGSWAN_VERSION='"$(STRONGSWAN_VERSION)"' -shared -fPIC -pthread -o $@ $< $(LDFLAGS) $(LIBRARIES)

install: libstrongswan-hpsim.so
	install -D -m 644 $< $(DESTDIR)$(IPSEC_LIBDIR)/plugins/$<
	install -d $(DESTDIR)/etc/strongswan.d/charon
	printf 'hpsim {\n\tload = yes\n}\n' > $(DESTDIR)/etc/strongswan.d/charon/hpsim.conf

clean:
	rm -f libstrongswan-hpsim.so

.PHONY: always install clean
