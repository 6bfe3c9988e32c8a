/*
 * A strongSwan plugin that takes EAP-AKA's answers from the card that hpsimfs
 * has mounted. HPSIM_CTL, in charon's environment, is the path of its ctl.
 *
 * Debian ships no headers for strongSwan, so the little that is needed is
 * declared here. It is tested with 5.9.8, and by the sources it fits up to
 * 6.0.6. fits_daemon refuses a library with other numbers, such as 5.9.5.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

/* ---- strongSwan's interface ---- */

enum { SUCCESS = 0, FAILED = 1, INVALID_STATE = 9 };
enum { PROVIDE = 0, DEPENDS = 1, CALLBACK = 4 };
enum { FEATURE_NONE = 0, FEATURE_CUSTOM = 30 };
enum { DBG_IKE = 2 };

/* In bytes (RFC 4187 clause 10; TS 33.102 6.3.7). */
enum { RAND_LEN = 16, AUTN_LEN = 16, KEY_LEN = 16, AUTS_LEN = 14, RES_MIN = 4, RES_MAX = 16 };

struct identity;
struct names;
struct plugin;

struct card {
	bool (*get_triplet)(struct card *, struct identity *, uint8_t *rand, uint8_t *sres, uint8_t *kc);
	int (*get_quintuplet)(struct card *, struct identity *, uint8_t *rand, uint8_t *autn,
			      uint8_t *ck, uint8_t *ik, uint8_t *res, int *res_len);
	bool (*resync)(struct card *, struct identity *, uint8_t *rand, uint8_t *auts);
	void (*set_pseudonym)(struct card *, struct identity *, struct identity *pseudonym);
	struct identity *(*get_pseudonym)(struct card *, struct identity *);
	void (*set_reauth)(struct card *, struct identity *, struct identity *next, uint8_t *mk, uint16_t counter);
	struct identity *(*get_reauth)(struct card *, struct identity *, uint8_t *mk, uint16_t *counter);
};

struct feature {
	int kind, type;
	union {
		const char *name;
		bool (*callback)(struct plugin *, struct feature *, bool add, void *data);
	};
	struct card *(*data)(struct plugin *);
};

struct plugin {
	const char *(*get_name)(struct plugin *);
	int (*get_features)(struct plugin *, struct feature **);
	bool (*reload)(struct plugin *);
	void (*destroy)(struct plugin *);
};

extern void (*dbg)(int group, int level, const char *format, ...);
extern struct names *plugin_feature_names, *status_names;
const char *enum_to_name(struct names *, int value);
bool simaka_manager_register(struct plugin *, struct feature *, bool add, void *data);

#define LOG(...) dbg(DBG_IKE, 1, "hpsim: " __VA_ARGS__)

/* ---- The conversation with ctl ---- */

/* The longest reply with keys has 192 bytes. A longer message is cut. */
enum { REPLY_SIZE = 1024 };

/* A card answers within a second, and a gateway gives up after about 30. */
#ifndef LIMIT_SECONDS
#define LIMIT_SECONDS 10
#endif

/* This bounds the threads that are left behind. charon itself has 16 by default. */
enum { MAX_CONVERSATIONS = 256 };

static const char *ctl_path;
static const char digits[] = "0123456789abcdef";

static void to_hex(char *hex, const uint8_t *bytes, size_t len)
{
	for (size_t i = 0; i < len; i++) {
		hex[2 * i] = digits[bytes[i] >> 4];
		hex[2 * i + 1] = digits[bytes[i] & 15];
	}
}

/* field decodes the hex after a label. It returns the length, or 0 unless that is from least to most. */
static size_t field(const char *reply, const char *label, uint8_t *bytes, size_t least, size_t most)
{
	const char *hex = strstr(reply, label);
	if (!hex)
		return 0;
	hex += strlen(label);
	size_t count = strcspn(hex, " \n");
	size_t len = count / 2;
	if (strspn(hex, digits) != count || count % 2 || len < least || len > most)
		return 0;
	for (size_t i = 0; i < len; i++) {
		int high = strchr(digits, hex[2 * i]) - digits;
		int low = strchr(digits, hex[2 * i + 1]) - digits;
		bytes[i] = high << 4 | low;
	}
	return len;
}

/*
 * A call into a mount that hangs cannot be interrupted. So each conversation has a thread
 * of its own, which charon's thread can leave behind. The last of the two frees it.
 */
struct conversation {
	char request[2 * (RAND_LEN + AUTN_LEN) + 1];
	char reply[REPLY_SIZE];
	enum { REPLIED, CANNOT_OPEN, NOT_CTL, NO_REPLY } outcome;
	int error;
	sem_t ended;
	atomic_int owners;
};

static atomic_int conversations;

static void release(struct conversation *c)
{
	if (--c->owners > 0)
		return;
	sem_destroy(&c->ended);
	explicit_bzero(c, sizeof *c);
	free(c);
	conversations--;
}

static int exchange(int ctl, struct conversation *c)
{
	/* A conversation cannot seek. Whatever can is some other file, which a write would spoil. */
	if (lseek(ctl, 0, SEEK_CUR) >= 0)
		return NOT_CTL;
	/* A write that the card refuses fails, but leaves a reply that says more than errno. */
	if (write(ctl, c->request, sizeof c->request) < 0)
		c->error = errno;
	ssize_t len = read(ctl, c->reply, REPLY_SIZE - 1);
	if (len > 0)
		return REPLIED;
	if (len < 0 && !c->error)
		c->error = errno;
	return c->error ? NO_REPLY : NOT_CTL;
}

/* Each open for reading and writing is private, so threads cannot swap replies. */
static void *converse(void *conversation)
{
	struct conversation *c = conversation;
	int ctl = open(ctl_path, O_RDWR | O_CLOEXEC | O_NOCTTY);
	if (ctl < 0) {
		c->error = errno;
		c->outcome = CANNOT_OPEN;
	} else {
		c->outcome = exchange(ctl, c);
		close(ctl);
	}
	sem_post(&c->ended);
	release(c);
	return NULL;
}

/* begin starts a conversation, or returns NULL. */
static struct conversation *begin(const uint8_t *rand, const uint8_t *autn)
{
	struct conversation *c = ++conversations <= MAX_CONVERSATIONS ? calloc(1, sizeof *c) : NULL;
	if (!c) {
		conversations--;
		return NULL;
	}
	to_hex(c->request, rand, RAND_LEN);
	to_hex(c->request + 2 * RAND_LEN, autn, AUTN_LEN);
	c->request[sizeof c->request - 1] = '\n';
	sem_init(&c->ended, 0, 0);
	c->owners = 2;

	pthread_t thread;
	if (pthread_create(&thread, NULL, converse, c) != 0) {
		c->owners = 1;
		release(c);
		return NULL;
	}
	pthread_detach(thread);
	return c;
}

static bool ends_in_time(struct conversation *c)
{
	struct timespec deadline;
	clock_gettime(CLOCK_MONOTONIC, &deadline);
	deadline.tv_sec += LIMIT_SECONDS;
	while (sem_clockwait(&c->ended, CLOCK_MONOTONIC, &deadline) != 0)
		if (errno != EINTR)
			return false;
	return true;
}

/* ask sends a challenge, and logs why if it gets no reply. */
static bool ask(const uint8_t *rand, const uint8_t *autn, char reply[REPLY_SIZE])
{
	struct conversation *c = begin(rand, autn);
	if (!c) {
		LOG("too many challenges wait for %s; restart the mount", ctl_path);
		return false;
	}
	char buffer[128];
	bool replied = false;
	if (!ends_in_time(c)) {
		LOG("no reply from %s in %d s; the card, its reader or the mount hangs", ctl_path, LIMIT_SECONDS);
	} else if (c->outcome == CANNOT_OPEN) {
		LOG("cannot open %s: %s; is the card mounted, by charon's user?", ctl_path, strerror_r(c->error, buffer, sizeof buffer));
	} else if (c->outcome == NOT_CTL) {
		LOG("%s is not the ctl of a mount; correct HPSIM_CTL", ctl_path);
	} else if (c->outcome == NO_REPLY) {
		LOG("no reply from %s: %s", ctl_path, strerror_r(c->error, buffer, sizeof buffer));
	} else {
		memcpy(reply, c->reply, REPLY_SIZE);
		replied = true;
	}
	release(c);
	return replied;
}

static bool starts_with(const char *text, const char *start)
{
	return strncmp(text, start, strlen(start)) == 0;
}

/* answers reports whether a reply is whole, has this result, and is for this RAND. */
static bool answers(const char *reply, const char *result, const uint8_t *rand)
{
	uint8_t echoed[RAND_LEN];
	if (!starts_with(reply, result) || !strchr(reply, '\n'))
		return false;
	return field(reply, " RAND=", echoed, RAND_LEN, RAND_LEN) && memcmp(echoed, rand, RAND_LEN) == 0;
}

/* explain logs why a challenge failed, since charon makes an Authentication-Reject of every failure. */
static void explain(const char *reply)
{
	if (starts_with(reply, "RESULT=mac-failure "))
		LOG("the card refused the challenge (mac-failure): its K or OPc differ from the network's");
	else if (starts_with(reply, "RESULT=error ")) /* such a line is printable, and holds no key */
		LOG("the card did not answer: %.*s", (int)strcspn(reply, "\n"), reply);
	else
		LOG("the reply from %s is malformed, and is not shown since it may hold keys", ctl_path);
}

/* ---- Each AUTS, until charon asks for it by its RAND ---- */

/* A thread of charon asks at once, and it has 16 by default. The oldest gives way. */
enum { KEPT = 256 };

static struct kept {
	bool waits;
	uint8_t rand[RAND_LEN], auts[AUTS_LEN];
} kept[KEPT];
static size_t oldest;
static pthread_mutex_t kept_lock = PTHREAD_MUTEX_INITIALIZER;

static void keep_auts(const uint8_t *rand, const uint8_t *auts)
{
	pthread_mutex_lock(&kept_lock);
	kept[oldest].waits = true;
	memcpy(kept[oldest].rand, rand, RAND_LEN);
	memcpy(kept[oldest].auts, auts, AUTS_LEN);
	oldest = (oldest + 1) % KEPT;
	pthread_mutex_unlock(&kept_lock);
}

static bool resync(struct card *card, struct identity *id, uint8_t *rand, uint8_t *auts)
{
	bool found = false;
	pthread_mutex_lock(&kept_lock);
	for (size_t age = 1; age <= KEPT && !found; age++) {
		struct kept *k = &kept[(oldest + KEPT - age) % KEPT];
		found = k->waits && memcmp(k->rand, rand, RAND_LEN) == 0;
		if (found) {
			memcpy(auts, k->auts, AUTS_LEN);
			k->waits = false;
		}
	}
	pthread_mutex_unlock(&kept_lock);
	if (!found)
		LOG("the card has given no AUTS for this RAND");
	return found;
}

/* ---- The card, as charon sees it ---- */

static int interpret(const char *reply, const uint8_t *rand, uint8_t *ck, uint8_t *ik, uint8_t *res, int *res_len)
{
	uint8_t auts[AUTS_LEN];
	if (answers(reply, "RESULT=ok ", rand)) {
		*res_len = field(reply, " RES=", res, RES_MIN, RES_MAX);
		if (*res_len && field(reply, " CK=", ck, KEY_LEN, KEY_LEN) && field(reply, " IK=", ik, KEY_LEN, KEY_LEN)) {
			LOG("the card accepted the challenge");
			return SUCCESS;
		}
	}
	if (answers(reply, "RESULT=sync-failure ", rand) && field(reply, " AUTS=", auts, AUTS_LEN, AUTS_LEN)) {
		LOG("the card finds the challenge's SQN stale (sync-failure), and gives an AUTS");
		keep_auts(rand, auts);
		return INVALID_STATE;
	}
	explain(reply);
	return FAILED;
}

/* The one card answers for any identity: the network knows whether the two belong together. */
static int get_quintuplet(struct card *card, struct identity *id, uint8_t *rand, uint8_t *autn,
			  uint8_t *ck, uint8_t *ik, uint8_t *res, int *res_len)
{
	char reply[REPLY_SIZE];
	if (!ask(rand, autn, reply))
		return FAILED;
	int status = interpret(reply, rand, ck, ik, res, res_len);
	explicit_bzero(reply, sizeof reply);
	return status;
}

/* An HPSIM has no GSM algorithm. No pseudonym or fast re-authentication is kept, so each tunnel needs the card. */
static bool get_triplet(struct card *card, struct identity *id, uint8_t *rand, uint8_t *sres, uint8_t *kc) { return false; }
static void set_pseudonym(struct card *card, struct identity *id, struct identity *pseudonym) {}
static struct identity *get_pseudonym(struct card *card, struct identity *id) { return NULL; }
static void set_reauth(struct card *card, struct identity *id, struct identity *next, uint8_t *mk, uint16_t counter) {}
static struct identity *get_reauth(struct card *card, struct identity *id, uint8_t *mk, uint16_t *counter) { return NULL; }

static struct card *get_card(struct plugin *plugin)
{
	static struct card card = {get_triplet, get_quintuplet, resync, set_pseudonym, get_pseudonym, set_reauth, get_reauth};
	return &card;
}

/* ---- The plugin ---- */

static const char *get_name(struct plugin *plugin) { return "hpsim"; }
static void destroy(struct plugin *plugin) {} /* nothing was allocated */

static int get_features(struct plugin *plugin, struct feature **list)
{
	static struct feature features[] = {
		{.kind = CALLBACK, .type = FEATURE_NONE, .callback = simaka_manager_register, .data = get_card},
		{.kind = PROVIDE, .type = FEATURE_CUSTOM, .name = "aka-card"},
		{.kind = DEPENDS, .type = FEATURE_CUSTOM, .name = "aka-manager"},
	};
	*list = features;
	return sizeof features / sizeof *features;
}

static bool is_named(struct names *names, int value, const char *want)
{
	const char *name = enum_to_name(names, value);
	return name && strcmp(name, want) == 0;
}

/* fits_daemon asks the library for the names of our numbers, since it exports no version. */
static bool fits_daemon(void)
{
	return is_named(plugin_feature_names, FEATURE_CUSTOM, "CUSTOM") && is_named(status_names, SUCCESS, "SUCCESS") &&
	       is_named(status_names, FAILED, "FAILED") && is_named(status_names, INVALID_STATE, "INVALID_STATE");
}

/* From 6.0.3, charon loads only a plugin that names the very version which it has itself. */
const char *hpsim_plugin_version = STRONGSWAN_VERSION;

struct plugin *hpsim_plugin_create(void)
{
	static struct plugin plugin = {get_name, get_features, NULL, destroy};
	if (!fits_daemon()) {
		LOG("not loaded: this strongSwan's interface is not that of versions 5.9.8 to 6.0.6");
		return NULL;
	}
	ctl_path = getenv("HPSIM_CTL");
	if (!ctl_path || !*ctl_path) {
		LOG("not loaded: HPSIM_CTL, the path of a mount's ctl, is not in charon's environment");
		return NULL;
	}
	return &plugin;
}
