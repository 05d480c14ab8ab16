"""The approximate minimum degree ordering of Amestoy, Davis and Duff (1996).

An eliminated vertex becomes an *element*: the list of the neighbours that it joined into a clique.
The list of any other vertex holds its elements first, and then its remaining neighbours.
"""

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint32_t

from rcg._runtime.watch cimport Watch

import numpy as np


cdef struct Node:
    int64_t start     # of its list in the store
    int64_t outside   # for an element: stamp + its weight outside the pivot's clique; 0 if absorbed
    int32_t length
    int32_t elements  # at the head of the list
    int32_t weight    # negated while it is in the pivot's clique; 0 once it is no longer a vertex
    int32_t degree    # a bound for a vertex, and the total weight for an element
    int32_t previous  # among those of its degree; while in the clique, its hash
    int32_t next


cdef double HUB = 10  # times √n neighbours. Such a row would be scanned at nearly every step


def minimum_degree(graph, Watch watch not None, double most_entries):
    """Return the vertices in order. Once the factor must pass `most_entries`, any order will do."""
    cdef Elimination elimination = Elimination(graph)
    with nogil:
        elimination.run(watch, most_entries)
    watch.check()
    return elimination.completed_order()


@cython.final
cdef class Elimination:
    cdef Node* nodes
    cdef int32_t* store
    cdef object memory
    cdef int32_t[::1] of_degree, of_hash, order
    cdef int32_t[::1] twin  # vertices that were merged form a ring
    cdef int64_t used, capacity, stamp
    cdef int32_t count, ordered, least_degree, total_weight, weight_left

    def __init__(self, graph):
        cdef const int64_t[::1] starts = graph.starts
        cdef const int32_t[::1] weights = graph.weights
        self.count, self.total_weight = weights.shape[0], len(graph.vertex_of)
        self.used = starts[self.count]
        self.capacity = self.used + self.used // 2 + 2 * <int64_t>self.count
        cdef int32_t[::1] store = np.empty(self.capacity, np.int32)
        cdef int64_t[::1] nodes = np.zeros(self.count * sizeof(Node) // 8, np.int64)
        store.base[:self.used] = graph.neighbours
        self.memory, self.store, self.nodes = (store, nodes), &store[0], <Node*>&nodes[0]
        self.of_degree = np.full(self.total_weight + 1, -1, np.int32)
        self.of_hash = np.full(1 << min(int(self.count).bit_length(), 16), -1, np.int32)
        self.order = np.empty(self.count, np.int32)
        self.twin = np.arange(self.count, dtype=np.int32)
        self.stamp = 2
        with nogil:
            self.begin(starts, weights)

    cdef void begin(self, const int64_t[::1] starts, const int32_t[::1] weights) noexcept nogil:
        cdef Node* node
        cdef int32_t i
        cdef int64_t at
        for i in range(self.count):
            node = &self.nodes[i]
            node.start, node.length = starts[i], <int32_t>(starts[i + 1] - starts[i])
            if node.length > HUB * sqrt(self.count):  # left out, and so ordered last
                node.length = 0
            else:
                node.weight, node.outside = weights[i], 1
                self.weight_left += node.weight
        for i in range(self.count):
            node = &self.nodes[i]
            for at in range(node.start, node.start + node.length):
                node.degree += self.nodes[self.store[at]].weight
            if node.weight:
                self.enlist(i)

    cdef void run(self, Watch watch, double most_entries) noexcept nogil:
        cdef int32_t pivot, before
        cdef double entries = 0, clique, work = 0
        while self.weight_left:
            while self.of_degree[self.least_degree] < 0:
                self.least_degree += 1
            pivot, before = self.of_degree[self.least_degree], self.weight_left
            self.delist(pivot)
            self.form_clique(pivot)
            self.measure_elements(pivot)
            self.update_vertices(pivot)
            self.merge_twins(pivot)
            self.close_clique(pivot)
            clique = self.nodes[pivot].degree
            entries += (before - self.weight_left) * clique
            if entries + clique * clique / 2 > most_entries:
                return
            work += clique + 1
            if work > 1000:
                work = 0
                if watch.says_stop():
                    return

    cdef completed_order(self):
        order = self.order.base[:self.ordered]
        if self.ordered == self.count:
            return order
        is_left = np.ones(self.count, bool)
        is_left[order] = False
        return np.concatenate([order, np.flatnonzero(is_left).astype(np.int32)])

    cdef inline void enlist(self, int32_t i) noexcept nogil:
        cdef Node* node = &self.nodes[i]
        node.previous, node.next = -1, self.of_degree[node.degree]
        if node.next >= 0:
            self.nodes[node.next].previous = i
        self.of_degree[node.degree] = i
        self.least_degree = min(self.least_degree, node.degree)

    cdef inline void delist(self, int32_t i) noexcept nogil:
        cdef Node* node = &self.nodes[i]
        if node.next >= 0:
            self.nodes[node.next].previous = node.previous
        if node.previous >= 0:
            self.nodes[node.previous].next = node.next
        else:
            self.of_degree[node.degree] = node.next

    cdef inline void eliminate(self, int32_t i) noexcept nogil:
        """Put the vertex next in the order, with its twins."""
        cdef int32_t member = i
        self.weight_left -= max(self.nodes[i].weight, -self.nodes[i].weight)
        self.nodes[i].weight = 0
        while True:
            self.order[self.ordered], member = member, self.twin[member]
            self.ordered += 1
            if member == i:
                return

    cdef void form_clique(self, int32_t pivot) noexcept nogil:
        """Turn the pivot into an element, which absorbs those that it was in."""
        cdef Node* node = &self.nodes[pivot]
        cdef Node* element
        cdef int64_t at, first, end
        self.eliminate(pivot)
        if node.elements and self.used + min(node.degree, self.count) > self.capacity:
            self.compact()
        first = end = self.used if node.elements else node.start
        node.degree = 0
        for at in range(node.start, node.start + node.elements):
            element = &self.nodes[self.store[at]]
            end = self.join_clique(node, element.start, element.length, end)
            element.outside = element.length = 0
        end = self.join_clique(node, node.start + node.elements, node.length - node.elements, end)
        if node.elements:
            self.used = end
        node.start, node.length, node.elements = first, <int32_t>(end - first), 0

    cdef inline int64_t join_clique(
        self, Node* pivot, int64_t start, int32_t length, int64_t end
    ) noexcept nogil:
        cdef int64_t at
        cdef int32_t i, weight
        for at in range(start, start + length):
            i = self.store[at]
            weight = self.nodes[i].weight
            if weight > 0:
                self.nodes[i].weight = -weight
                pivot.degree += weight
                self.store[end], end = i, end + 1
                self.delist(i)
        return end

    cdef void measure_elements(self, int32_t pivot) noexcept nogil:
        """Find the weight outside the clique of every element that meets it."""
        cdef Node* nodes = self.nodes
        cdef Node* node
        cdef Node* element
        cdef int32_t* store = self.store
        cdef int64_t member, at, outside, stamp = self.stamp
        for member in range(nodes[pivot].start, nodes[pivot].start + nodes[pivot].length):
            node = &nodes[store[member]]
            for at in range(node.start, node.start + node.elements):
                element = &nodes[store[at]]
                outside = element.outside
                if outside:
                    outside = outside if outside >= stamp else stamp + element.degree
                    element.outside = outside + node.weight

    cdef void update_vertices(self, int32_t pivot) noexcept nogil:
        """Prune the lists of the clique's vertices, and bound their degrees outside it."""
        cdef Node* nodes = self.nodes
        cdef Node* node
        cdef int32_t* store = self.store
        cdef int64_t member, at, end, elements_end, degree, outside, stamp = self.stamp
        cdef int32_t i, other
        cdef uint32_t key, mask = self.of_hash.shape[0] - 1
        for member in range(nodes[pivot].start, nodes[pivot].start + nodes[pivot].length):
            i = store[member]
            node = &nodes[i]
            end, degree, key = node.start, 0, 0
            for at in range(node.start, node.start + node.elements):
                other = store[at]
                outside = nodes[other].outside - stamp
                if outside > 0:
                    store[end], end, degree, key = other, end + 1, degree + outside, key + other
                else:  # it lies within the clique
                    nodes[other].outside = nodes[other].length = 0
            elements_end = end
            for at in range(node.start + node.elements, node.start + node.length):
                other = store[at]
                if nodes[other].weight > 0:
                    store[end], end, key = other, end + 1, key + other
                    degree += nodes[other].weight
            if end == node.start:  # it meets only the clique, so it makes no fill of its own
                nodes[pivot].degree += node.weight
                node.length = 0
                self.eliminate(i)
                continue
            # The list has lost the pivot or an element of the pivot's, which leaves room.
            store[end] = store[elements_end]
            store[elements_end] = store[node.start]
            store[node.start] = pivot
            node.length = <int32_t>(end - node.start + 1)
            node.elements = <int32_t>(elements_end - node.start + 1)
            node.degree = <int32_t>min(node.degree, degree)
            node.previous = key & 0x7FFFFFFF
            node.next, self.of_hash[key & mask] = self.of_hash[key & mask], i
        self.stamp += self.total_weight + 1

    cdef void merge_twins(self, int32_t pivot) noexcept nogil:
        """Vertices of the clique with equal lists go on as one."""
        cdef Node* nodes = self.nodes
        cdef int64_t member
        cdef int32_t i, j, bucket
        for member in range(nodes[pivot].start, nodes[pivot].start + nodes[pivot].length):
            if nodes[self.store[member]].weight == 0:
                continue
            bucket = nodes[self.store[member]].previous & (self.of_hash.shape[0] - 1)
            i, self.of_hash[bucket] = self.of_hash[bucket], -1
            while i >= 0:
                j = nodes[i].next
                while j >= 0 and nodes[i].weight:
                    if nodes[j].weight and self.are_twins(&nodes[i], &nodes[j]):
                        nodes[i].weight += nodes[j].weight
                        nodes[j].weight = nodes[j].length = 0
                        self.twin[i], self.twin[j] = self.twin[j], self.twin[i]
                    j = nodes[j].next
                i = nodes[i].next

    cdef inline bint are_twins(self, Node* a, Node* b) noexcept nogil:
        cdef int64_t at
        if a.previous != b.previous or a.length != b.length or a.elements != b.elements:
            return False
        self.stamp += 1
        for at in range(a.start + 1, a.start + a.length):
            self.nodes[self.store[at]].outside = self.stamp - 1
        for at in range(b.start + 1, b.start + b.length):
            if self.nodes[self.store[at]].outside != self.stamp - 1:
                return False
        return True

    cdef void close_clique(self, int32_t pivot) noexcept nogil:
        cdef Node* element = &self.nodes[pivot]
        cdef Node* node
        cdef int64_t member, end = element.start, degree
        cdef int32_t i
        for member in range(element.start, element.start + element.length):
            i = self.store[member]
            node = &self.nodes[i]
            if node.weight:
                node.weight = -node.weight
                degree = min(<int64_t>node.degree + element.degree, self.weight_left)
                node.degree = <int32_t>(degree - node.weight)
                self.enlist(i)
                self.store[end], end = i, end + 1
        if element.start + element.length == self.used:
            self.used = end
        element.length, element.outside = <int32_t>(end - element.start), 1

    cdef void compact(self) noexcept nogil:
        """Close the gaps in the store. A list's head names its owner meanwhile."""
        cdef Node* node
        cdef int64_t at = 0, end = 0, offset
        cdef int32_t i
        for i in range(self.count):
            node = &self.nodes[i]
            if node.length:
                at = node.start
                node.start, self.store[at] = self.store[at], -1 - i
        at = 0
        while at < self.used:
            if self.store[at] >= 0:
                at += 1
                continue
            node = &self.nodes[-1 - self.store[at]]
            self.store[at], node.start = <int32_t>node.start, end
            for offset in range(node.length):
                self.store[end + offset] = self.store[at + offset]
            at, end = at + node.length, end + node.length
        self.used = end
