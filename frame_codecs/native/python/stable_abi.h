/* The few parts of CPython's stable ABI, as of 3.11, that the extension uses.
 *
 * They are declared here so that building needs no Python headers. Debian and Raspberry Pi OS do not install
 * those with Python, and a cross build would need the target's. The ABI is the same in every later release.
 */
#ifndef STABLE_ABI_H
#define STABLE_ABI_H

#include <stddef.h>

typedef ptrdiff_t Py_ssize_t;

typedef struct {
    Py_ssize_t ob_refcnt;
    void *ob_type;
} PyObject;

typedef struct {
    void *buf;
    PyObject *obj;
    Py_ssize_t len, itemsize;
    int readonly, ndim;
    char *format;
    Py_ssize_t *shape, *strides, *suboffsets;
    void *internal;
} Py_buffer;

typedef struct {
    const char *ml_name;
    PyObject *(*ml_meth)(PyObject *self, PyObject *arguments);
    int ml_flags;
    const char *ml_doc;
} PyMethodDef;

typedef struct {
    struct {
        PyObject ob_base;
        PyObject *(*m_init)(void);
        Py_ssize_t m_index;
        PyObject *m_copy;
    } m_base;
    const char *m_name, *m_doc;
    Py_ssize_t m_size;
    PyMethodDef *m_methods;
    void *m_slots, *m_traverse, *m_clear, *m_free;
} PyModuleDef;

enum { METH_VARARGS = 1, PyBUF_STRIDES = 0x18, PYTHON_ABI_VERSION = 3 };

extern PyObject _Py_NoneStruct, PyLong_Type, PyFloat_Type, PyTuple_Type, *PyExc_ValueError, *PyExc_TypeError;

void Py_IncRef(PyObject *);
void Py_DecRef(PyObject *);
int PyObject_IsInstance(PyObject *, PyObject *type);
int PyObject_GetBuffer(PyObject *, Py_buffer *, int flags);
void PyBuffer_Release(Py_buffer *);
int PyBuffer_IsContiguous(const Py_buffer *, char order);

long long PyLong_AsLongLong(PyObject *);
double PyFloat_AsDouble(PyObject *);
PyObject *PyLong_FromLongLong(long long);
PyObject *PyFloat_FromDouble(double);
PyObject *PyBytes_FromStringAndSize(const char *, Py_ssize_t);
PyObject *PyTuple_New(Py_ssize_t);
Py_ssize_t PyTuple_Size(PyObject *);
PyObject *PyTuple_GetItem(PyObject *, Py_ssize_t);
int PyTuple_SetItem(PyObject *, Py_ssize_t, PyObject *);

PyObject *PyErr_Occurred(void);
PyObject *PyErr_Format(PyObject *type, const char *format, ...);
PyObject *PyErr_NoMemory(void);
PyObject *PyErr_NewException(const char *name, PyObject *base, PyObject *dict);

void *PyEval_SaveThread(void);
void PyEval_RestoreThread(void *);

PyObject *PyModule_Create2(PyModuleDef *, int abi_version);
int PyModule_AddObjectRef(PyObject *module, const char *name, PyObject *value);
PyObject *PyCFunction_NewEx(PyMethodDef *, PyObject *self, PyObject *module);

#endif
