/*
 * Stands in for charon: it loads the plugin that argv[1] names, and gives it each "RAND AUTN" line of
 * standard input, all at once from a thread each. With OLD set, the library's names are numbered as in 5.9.5.
 * With STREAM set, no file can seek. With DAEMON_VERSION set, it wants that version in the plugin, as charon does from 6.0.3.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef unsigned char byte;
struct feature { int kind, type; void *a; void **(*get_card)(void *); };
struct job { byte rand[16], autn[16]; pthread_t thread; };

extern void (*dbg)(int, int, const char *, ...);
extern void *plugin_feature_names;
static void **card;
static pthread_barrier_t together;

char *enum_to_name(void *names, int value)
{
	char *(*real)(void *, int) = dlsym(RTLD_NEXT, "enum_to_name");
	return real(names, value + (getenv("OLD") && names == plugin_feature_names));
}

long lseek(int file, long offset, int whence)
{
	long (*real)(int, long, int) = dlsym(RTLD_NEXT, "lseek");
	errno = ESPIPE;
	return getenv("STREAM") ? -1 : real(file, offset, whence);
}

static void log_line(int group, int level, const char *format, ...)
{
	va_list arguments;
	va_start(arguments, format);
	flockfile(stderr);
	vfprintf(stderr, format, arguments);
	fputc('\n', stderr);
	funlockfile(stderr);
	va_end(arguments);
}

static void print(const byte *bytes, int len)
{
	putchar(' ');
	for (int i = 0; i < len; i++)
		printf("%02x", bytes[i]);
}

static void *work(void *argument)
{
	struct job *job = argument;
	int (*get_quintuplet)(void *, void *, byte *, byte *, byte *, byte *, byte *, int *) = card[1];
	bool (*resync)(void *, void *, byte *, byte *) = card[2];
	byte ck[64] = {0}, ik[64] = {0}, res[64] = {0}, auts[64] = {0};
	int res_len = 0;

	pthread_barrier_wait(&together);
	int status = get_quintuplet(card, NULL, job->rand, job->autn, ck, ik, res, &res_len);
	pthread_barrier_wait(&together); /* so that every AUTS waits at once */
	bool has_auts = status == 9 && resync(card, NULL, job->rand, auts);
	if (ck[16] || ik[16] || res[16] || auts[14])
		abort();

	flockfile(stdout);
	printf("%d", status);
	print(job->rand, 16);
	if (status == 0) {
		print(res, res_len);
		print(ck, 16);
		print(ik, 16);
	}
	if (has_auts)
		print(auts, 14);
	putchar('\n');
	funlockfile(stdout);
	return NULL;
}

static bool scan(byte *bytes)
{
	for (int i = 0; i < 16; i++)
		if (scanf("%2hhx", &bytes[i]) != 1)
			return false;
	return true;
}

int main(int argc, char **argv)
{
	static struct job jobs[100];
	int count = 0;
	struct feature *features;

	dbg = log_line;
	void *library = dlopen(argv[1], RTLD_NOW);
	const char **version = dlsym(library, "hpsim_plugin_version");
	if (getenv("DAEMON_VERSION") && (!version || strcmp(*version, getenv("DAEMON_VERSION")) != 0))
		return 4;
	void **(*create)(void) = dlsym(library, "hpsim_plugin_create");
	void **plugin = create();
	if (!plugin)
		return 3;
	int (*get_features)(void *, struct feature **) = plugin[1];
	get_features(plugin, &features);
	card = features[0].get_card(plugin);

	while (count < 100 && scan(jobs[count].rand) && scan(jobs[count].autn))
		count++;
	pthread_barrier_init(&together, NULL, count);
	for (int i = 0; i < count; i++)
		pthread_create(&jobs[i].thread, NULL, work, &jobs[i]);
	for (int i = 0; i < count; i++)
		pthread_join(jobs[i].thread, NULL);
	return 0;
}
