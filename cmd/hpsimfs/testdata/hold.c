// hold READER exclusive|transaction is another PC/SC program. It takes the card,
// prints a line, and at SIGTERM lets go of it without a reset.

#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <winscard.h>

int main(int argc, char **argv)
{
	if (argc != 3)
		return 2;
	int exclusive = strcmp(argv[2], "exclusive") == 0;
	DWORD share = exclusive ? SCARD_SHARE_EXCLUSIVE : SCARD_SHARE_SHARED;

	sigset_t ending;
	sigemptyset(&ending);
	sigaddset(&ending, SIGTERM);
	sigprocmask(SIG_BLOCK, &ending, NULL);

	SCARDCONTEXT context;
	SCARDHANDLE card;
	DWORD protocol;
	if (SCardEstablishContext(SCARD_SCOPE_SYSTEM, NULL, NULL, &context) != SCARD_S_SUCCESS)
		return 1;
	if (SCardConnect(context, argv[1], share, SCARD_PROTOCOL_ANY, &card, &protocol) != SCARD_S_SUCCESS)
		return 1;
	if (!exclusive && SCardBeginTransaction(card) != SCARD_S_SUCCESS)
		return 1;
	puts("held");
	fflush(stdout);

	sigwaitinfo(&ending, NULL);
	return SCardDisconnect(card, SCARD_LEAVE_CARD) != SCARD_S_SUCCESS;
}
