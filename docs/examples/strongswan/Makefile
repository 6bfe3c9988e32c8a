# Needs gcc, libc6-dev, and libcharon-extra-plugins for libsimaka.

IPSEC_LIBDIR ?= /usr/lib/ipsec
CFLAGS ?= -O2 -fstack-protector-strong -D_FORTIFY_SOURCE=2
# charon sets the parameters of the plugin's functions, and most are not needed.
WARNINGS = -Wall -Wextra -Wno-unused-parameter -Werror
LIBRARIES = -L$(IPSEC_LIBDIR) -Wl,-rpath,$(IPSEC_LIBDIR),-z,defs -l:libsimaka.so.0 -l:libstrongswan.so.0

libstrongswan-hpsim.so: hpsim.c
	$(CC) -std=c11 $(WARNINGS) $(CFLAGS) -shared -fPIC -pthread -o $@ $< $(LDFLAGS) $(LIBRARIES)

install: libstrongswan-hpsim.so
	install -D -m 644 $< $(DESTDIR)$(IPSEC_LIBDIR)/plugins/$<
	install -d $(DESTDIR)/etc/strongswan.d/charon
	printf 'hpsim {\n\tload = yes\n}\n' > $(DESTDIR)/etc/strongswan.d/charon/hpsim.conf

clean:
	rm -f libstrongswan-hpsim.so

.PHONY: install clean
