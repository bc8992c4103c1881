/* The extension module `_core`. It converts Python's arguments, and runs a binding with the GIL released. */
#include "call.h"
#include "stable_abi.h"

enum { MAX_BINDINGS = 64 };

static const Binding *bindings[MAX_BINDINGS];
static PyMethodDef definitions[MAX_BINDINGS];
static PyObject *damaged_input_error;

/* On success, `view` must be released if the value is a buffer. */
static bool from_python(Value *value, Py_buffer *view, PyObject *object) {
    *value = (Value){.kind = VALUE_NONE};
    if (object == &_Py_NoneStruct)
        return true;
    if (PyObject_IsInstance(object, &PyLong_Type) > 0) {
        *value = (Value){VALUE_INTEGER, .integer = PyLong_AsLongLong(object)};
    } else if (PyObject_IsInstance(object, &PyFloat_Type) > 0) {
        *value = (Value){VALUE_REAL, .real = PyFloat_AsDouble(object)};
    } else if (PyObject_GetBuffer(object, view, PyBUF_STRIDES) == 0) {
        *value = (Value){VALUE_BUFFER, .data = view->buf, .size_bytes = (size_t)view->len,
                         .is_writable = !view->readonly, .is_contiguous = PyBuffer_IsContiguous(view, 'C')};
        if (view->ndim == 2 && view->itemsize == 1 && view->strides[1] == 1)
            value->rows = view->shape[0], value->columns = view->shape[1], value->stride = view->strides[0];
        return true;
    }
    return !PyErr_Occurred();
}

static PyObject *to_python(const Value *value) {
    if (value->kind == VALUE_INTEGER)
        return PyLong_FromLongLong(value->integer);
    if (value->kind == VALUE_REAL)
        return PyFloat_FromDouble(value->real);
    return PyBytes_FromStringAndSize(value->data, (Py_ssize_t)value->size_bytes);
}

static PyObject *results_to_python(const Call *call) {
    if (call->result_count == 0) {
        Py_IncRef(&_Py_NoneStruct);
        return &_Py_NoneStruct;
    }
    if (call->result_count == 1)
        return to_python(call->results);
    PyObject *tuple = PyTuple_New(call->result_count);
    for (int i = 0; tuple && i < call->result_count; i++) {
        PyObject *item = to_python(&call->results[i]);
        if (!item || PyTuple_SetItem(tuple, i, item) < 0) {
            Py_DecRef(tuple);
            return NULL;
        }
    }
    return tuple;
}

typedef struct {
    const Binding *binding;
    Call *call;
} Invocation;

static void invoke(Job *job, void *argument) {
    Invocation *invocation = argument;
    Call *call = invocation->call;
    call->job = job;
    invocation->binding->run(call);
    require_argument(call, call->taken == call->argument_count);
}

static PyObject *run(const Binding *binding, Call *call) {
    Job job;
    void *thread_state = PyEval_SaveThread();
    JobStatus status = job_run(&job, invoke, &(Invocation){binding, call});
    PyEval_RestoreThread(thread_state);
    PyObject *result = NULL;
    if (status == JOB_OK)
        result = results_to_python(call);
    else if (status == JOB_DAMAGED_INPUT)
        PyErr_Format(damaged_input_error, "%s() was given damaged input", binding->name);
    else if (status == JOB_BAD_ARGUMENT)
        PyErr_Format(PyExc_ValueError, "argument %d of %s() is not valid", call->taken, binding->name);
    else
        PyErr_NoMemory();
    job_release(&job);
    return result;
}

/* Appends a tuple's items to the call's arguments. A tuple among them stands for its own items. */
static bool add_arguments(Call *call, Py_buffer *views, PyObject *tuple, bool is_nested) {
    for (Py_ssize_t i = 0; i < PyTuple_Size(tuple); i++) {
        PyObject *item = PyTuple_GetItem(tuple, i);
        int next = call->argument_count;
        if (!is_nested && PyObject_IsInstance(item, &PyTuple_Type) > 0) {
            if (!add_arguments(call, views, item, true))
                return false;
        } else if (next == MAX_ARGUMENTS) {
            PyErr_Format(PyExc_TypeError, "too many arguments");
            return false;
        } else if (from_python(&call->arguments[next], &views[next], item)) {
            call->argument_count++;
        } else {
            return false;
        }
    }
    return true;
}

/* Every function of the module. `index` says which binding it stands for. */
static PyObject *dispatch(PyObject *index, PyObject *arguments) {
    Call call = {0};
    Py_buffer views[MAX_ARGUMENTS];
    PyObject *result =
        add_arguments(&call, views, arguments, false) ? run(bindings[PyLong_AsLongLong(index)], &call) : NULL;
    for (int i = 0; i < call.argument_count; i++)
        if (call.arguments[i].kind == VALUE_BUFFER)
            PyBuffer_Release(&views[i]);
    return result;
}

static bool add_functions(PyObject *module, const Binding *list, int *count) {
    for (; list->name; list++, ++*count) {
        bindings[*count] = list;
        definitions[*count] = (PyMethodDef){list->name, dispatch, METH_VARARGS, NULL};
        PyObject *index = PyLong_FromLongLong(*count);
        PyObject *function = index ? PyCFunction_NewEx(&definitions[*count], index, NULL) : NULL;
        int status = PyModule_AddObjectRef(module, list->name, function);
        Py_DecRef(index);
        Py_DecRef(function);
        if (status < 0)
            return false;
    }
    return true;
}

__attribute__((visibility("default"))) PyObject *PyInit__core(void);

PyObject *PyInit__core(void) {
    static PyModuleDef definition = {
        .m_base.ob_base.ob_refcnt = 1, .m_name = "frame_codecs.native._core", .m_size = -1};
    PyObject *module = PyModule_Create2(&definition, PYTHON_ABI_VERSION);
    if (!module)
        return NULL;
    int count = 0;
    damaged_input_error = PyErr_NewException("frame_codecs.native._core.DamagedInputError", NULL, NULL);
    if (PyModule_AddObjectRef(module, "DamagedInputError", damaged_input_error) == 0 &&
        add_functions(module, RANGE_CODER_BINDINGS, &count) &&
        add_functions(module, PROGRESSIVE_BINDINGS, &count))
        return module;
    Py_DecRef(module);
    return NULL;
}
