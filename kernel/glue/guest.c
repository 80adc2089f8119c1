// SPDX-License-Identifier: GPL-2.0
/*
 * What the guest's first process needs of the kernel: quick lines to the server, and a moment to
 * name a new interface before the program that made it goes on.
 */

#include <linux/file.h>
#include <linux/major.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/netdevice.h>
#include <linux/pci.h>
#include <linux/poll.h>
#include <linux/slab.h>
#include <linux/task_work.h>
#include <linux/tty.h>
#include <linux/umh.h>
#include <irq_kern.h>
#include <os.h>

#undef MODULE_PARAM_PREFIX
#define MODULE_PARAM_PREFIX "icefs_guest."

#define MAX_LINES 4
#define MAX_MESSAGE_BYTES (160 * 1024)

/* /dev/icefsN stands for the Nth of these SOCK_SEQPACKET sockets: one message for each call. */
static int sockets[MAX_LINES];
static int socket_count;
module_param_array(sockets, int, &socket_count, 0);

/* Run with the name of each new interface of a PCI device. */
static char namer[PATH_MAX];
module_param_string(namer, namer, sizeof(namer), 0600);

struct host_line {
	struct miscdevice device;
	struct mutex lock;
	wait_queue_head_t readable;
	int fd;
	/* Of the message in `in`. The host tells only of new data, so poll has to read ahead. */
	int length;
	char name[8];
	char in[MAX_MESSAGE_BYTES];
	char out[MAX_MESSAGE_BYTES];
};

static struct host_line *line_of(struct file *file)
{
	return container_of(file->private_data, struct host_line, device);
}

/* The waiting message's length, 0 once the server has gone, or an error. */
static int read_ahead(struct host_line *line)
{
	if (line->length <= 0)
		line->length = os_read_file(line->fd, line->in, sizeof(line->in));
	return line->length;
}

static ssize_t line_read(struct file *file, char __user *to, size_t room, loff_t *position)
{
	struct host_line *line = line_of(file);
	int length;

	guard(mutex)(&line->lock);
	length = read_ahead(line);
	if (length <= 0)
		return length;
	if (length > room)
		return -EMSGSIZE;
	line->length = 0;
	return copy_to_user(to, line->in, length) ? -EFAULT : length;
}

static ssize_t line_write(struct file *file, const char __user *from, size_t length,
			  loff_t *position)
{
	struct host_line *line = line_of(file);

	if (length > sizeof(line->out))
		return -EMSGSIZE;
	guard(mutex)(&line->lock);
	if (copy_from_user(line->out, from, length))
		return -EFAULT;
	for (;;) {
		int written = os_write_file(line->fd, line->out, length);

		if (written != -EAGAIN && written != -EINTR)
			return written;
		if (schedule_timeout_killable(1))
			return -EINTR;
	}
}

static __poll_t line_poll(struct file *file, poll_table *table)
{
	struct host_line *line = line_of(file);

	poll_wait(file, &line->readable, table);
	guard(mutex)(&line->lock);
	return EPOLLOUT | (read_ahead(line) == -EAGAIN ? 0 : EPOLLIN);
}

/* The only request: whether anybody waits for input on the terminal that `fd` has open. */
static long line_ioctl(struct file *file, unsigned int request, unsigned long fd)
{
	struct file *terminal = fget(fd);
	long answer = -ENOTTY;

	if (!terminal)
		return -EBADF;
	if (request == _IO('i', 1) && S_ISCHR(file_inode(terminal)->i_mode) &&
	    imajor(file_inode(terminal)) == UNIX98_PTY_SLAVE_MAJOR && !(terminal->f_mode & FMODE_PATH))
		answer = waitqueue_active(&((struct tty_file_private *)terminal->private_data)->tty->read_wait);
	fput(terminal);
	return answer;
}

static const struct file_operations line_operations = {
	.read = line_read,
	.write = line_write,
	.poll = line_poll,
	.unlocked_ioctl = line_ioctl,
};

static irqreturn_t line_interrupt(int irq, void *data)
{
	struct host_line *line = data;

	wake_up_interruptible(&line->readable);
	return IRQ_HANDLED;
}

static int __init add_line(int index)
{
	struct host_line *line = kvzalloc(sizeof(*line), GFP_KERNEL);
	int irq;

	if (!line)
		return -ENOMEM;
	line->fd = sockets[index];
	mutex_init(&line->lock);
	init_waitqueue_head(&line->readable);
	snprintf(line->name, sizeof(line->name), "icefs%d", index);
	line->device.minor = MISC_DYNAMIC_MINOR;
	line->device.name = line->name;
	line->device.fops = &line_operations;
	/* A reboot executes the kernel anew, which the server is to see as an end. */
	os_set_exec_close(line->fd);
	os_set_fd_block(line->fd, 0);
	irq = um_request_irq(UM_IRQ_ALLOC, line->fd, IRQ_READ, line_interrupt, 0, line->name, line);
	return irq < 0 ? irq : misc_register(&line->device);
}

struct naming {
	struct callback_head work;
	char *words[3];
	char interface[IFNAMSIZ];
};

static void free_naming(struct subprocess_info *info)
{
	kfree(info->data);
}

static void run_namer(struct naming *naming, int wait)
{
	char **no_environment = &naming->words[2];
	struct subprocess_info *info = call_usermodehelper_setup(namer, naming->words,
			no_environment, GFP_KERNEL, NULL, free_naming, naming);

	if (info)
		call_usermodehelper_exec(info, wait);
	else
		kfree(naming);
}

static void name_before_return(struct callback_head *work)
{
	run_namer(container_of(work, struct naming, work), UMH_WAIT_PROC | UMH_KILLABLE);
}

/* udev would do this a little later, and a script's next line would race with it. */
static int on_interface(struct notifier_block *block, unsigned long event, void *info)
{
	struct net_device *interface = netdev_notifier_info_to_dev(info);
	struct device *parent = interface->dev.parent;
	struct naming *naming;

	if (event != NETDEV_REGISTER || !namer[0] || !parent || !dev_is_pci(parent) ||
	    interface->name_assign_type != NET_NAME_ENUM || !net_eq(dev_net(interface), &init_net))
		return NOTIFY_DONE;
	naming = kzalloc(sizeof(*naming), GFP_KERNEL);
	if (!naming)
		return NOTIFY_DONE;
	strscpy(naming->interface, interface->name, IFNAMSIZ);
	naming->words[0] = namer;
	naming->words[1] = naming->interface;
	init_task_work(&naming->work, name_before_return);
	if ((current->flags & PF_KTHREAD) || task_work_add(current, &naming->work, TWA_RESUME))
		run_namer(naming, UMH_NO_WAIT);
	return NOTIFY_DONE;
}

static struct notifier_block interface_notifier = { .notifier_call = on_interface };

static int __init icefs_guest_init(void)
{
	for (int index = 0; index < socket_count; index++) {
		int error = add_line(index);

		if (error)
			return error;
	}
	return register_netdevice_notifier(&interface_notifier);
}
device_initcall(icefs_guest_init);
