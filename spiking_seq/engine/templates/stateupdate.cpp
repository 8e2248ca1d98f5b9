{# Brian2's own update statements, in a loop that the compiler can vectorise. #}
{# USES_VARIABLES { N } #}
{# ALLOWS_SCALAR_WRITE #}
{% extends 'common_group.cpp' %}

{% block maincode %}
    const size_t _vectorisation_idx = -1;
    {{scalar_code|autoindent}}

    // One cluster at a time: its noise stays in the cache, and its shared inputs are scalars.
    constexpr int _block_size = {{owner.block_size}};
    alignas(64) float _noise[_block_size + gaussian::BATCH];
    for (int _block = 0; _block < N / _block_size; _block++)
    {
        gaussian::fill<_block_size>(_noise);
        #pragma omp simd
        for (int _member = 0; _member < _block_size; _member++)
        {
            const int _idx = _block * _block_size + _member;
            {{vector_code|vectorised|autoindent}}
        }
    }
{% endblock %}
