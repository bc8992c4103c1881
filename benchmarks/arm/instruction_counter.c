/* A qemu plugin that counts the instructions which the emulated program executes, in all its threads.
 *
 * Whenever the program calls getppid(), the plugin prints the count so far on standard output.
 * Debian does not ship qemu-plugin.h, so the few functions used are declared here.
 */
#include <inttypes.h>
#include <stdatomic.h>
#include <stdio.h>

enum { AARCH64_GETPPID = 173, CALLBACK_READS_NO_REGISTERS = 0 };

typedef uint64_t PluginId;
typedef struct qemu_plugin_tb TranslationBlock;

size_t qemu_plugin_tb_n_insns(const TranslationBlock *block);
void qemu_plugin_register_vcpu_tb_trans_cb(PluginId id, void (*callback)(PluginId, TranslationBlock *));
void qemu_plugin_register_vcpu_tb_exec_cb(TranslationBlock *block, void (*callback)(unsigned, void *), int flags,
                                          void *data);
void qemu_plugin_register_vcpu_syscall_ret_cb(PluginId id, void (*callback)(PluginId, unsigned, int64_t, int64_t));

/* The version of the plugin interface in qemu 7 and 8. */
const int qemu_plugin_version = 1;

static _Atomic uint64_t instructions;

static void on_execution(unsigned cpu, void *block_instructions) {
    atomic_fetch_add_explicit(&instructions, (uintptr_t)block_instructions, memory_order_relaxed);
}

static void on_translation(PluginId id, TranslationBlock *block) {
    void *block_instructions = (void *)(uintptr_t)qemu_plugin_tb_n_insns(block);
    qemu_plugin_register_vcpu_tb_exec_cb(block, on_execution, CALLBACK_READS_NO_REGISTERS, block_instructions);
}

static void on_system_call(PluginId id, unsigned cpu, int64_t number, int64_t result) {
    if (number != AARCH64_GETPPID)
        return;
    printf("instructions %" PRIu64 "\n", atomic_load(&instructions));
    fflush(stdout);
}

int qemu_plugin_install(PluginId id, const void *information, int argc, char **argv) {
    qemu_plugin_register_vcpu_tb_trans_cb(id, on_translation);
    qemu_plugin_register_vcpu_syscall_ret_cb(id, on_system_call);
    return 0;
}
